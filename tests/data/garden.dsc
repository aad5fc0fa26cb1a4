belief network "garden"
properties { type DIAG = choice of [a, b]; }
node Sun { name: "The sun; or }"; type: discrete[2] = { "bright", "dim" }; position: (1, 2); }
node Soil { type : discrete [ 3 ] = { "sand", "clay", "loam" }; }
node Grass { type : discrete [ 2 ] = { "green", "brown" }; }
probability(Sun) { 0.25, 0.75; }
probability(Soil) { 0.2, 0.3, 0.5; }
probability(Grass | Sun, Soil) {
  (1, 2): 0.6, 0.4;  (0, 0): 0.1, 0.9;  // any order
  (0, 1): 0.2, 0.8;  (0, 2): 0.3, 0.7;  (1, 0): 0.4, 0.6;
  default: 0.5, 0.5;
}

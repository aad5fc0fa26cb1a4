// Light or dark: as the system is, until the user says otherwise.

export function followTheme(button) {
  const { classList } = document.documentElement;
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  const followSystem = () => classList.toggle("dark", prefersDark.matches);
  followSystem();
  prefersDark.addEventListener("change", followSystem);
  button.addEventListener("click", () => {
    prefersDark.removeEventListener("change", followSystem);
    classList.toggle("dark");
  });
}

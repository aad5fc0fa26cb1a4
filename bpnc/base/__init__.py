"""Small tools that every layer uses: names, limits, units, files, progress. Private."""

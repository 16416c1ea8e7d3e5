# The wall of an aramid honeycomb: paper dipped in phenolic resin. Round, typical figures.
conductivity: 0.15
density: 1000
specific_heat: 1300

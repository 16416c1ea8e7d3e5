# Ti-6Al-4V, the usual fastener in carbon fibre. Typical figures at room temperature.
conductivity: 6.7
density: 4430
specific_heat: 526

# A closed-cell polymer foam for sandwich cores. Round figures, typical of PMI and PVC foams of this density.
conductivity: 0.033
density: 75
specific_heat: 1300

# An invented economy in 2025. Values are in $ billion.
VLAB:
  long_name: Wages
  sets:
    - SECT: [fossil, clean, industry, services]
  values: [12.0, 6.0, 170.0, 412.0]
VCAP:
  long_name: Capital rentals
  sets:
    - SECT: [fossil, clean, industry, services]
  values: [40.0, 23.0, 130.0, 207.0]
VEN:
  long_name: Purchases of energy
  sets:
    - SECT: [fossil, clean, industry, services]
  values: [8.0, 1.0, 50.0, 31.0]
VFUE:
  long_name: Sales of energy, at users' prices
  sets:
    - FUEL: [fossil, clean]
  values: [60.0, 30.0]
VGOO:
  long_name: Sales to final demand
  sets:
    - GOOD: [industry, services]
  values: [350.0, 650.0]
VCON:
  long_name: Consumption
  values: 760.0
STOK:
  long_name: Capital stock, at 2025 prices
  sets:
    - SECT: [fossil, clean, industry, services]
  values: [350.0, 160.0, 1040.0, 1650.0]
INV:
  long_name: Investment, at 2025 prices
  sets:
    - SECT: [fossil, clean, industry, services]
  values: [22.0, 16.0, 78.0, 124.0]
EMPR:
  long_name: Employment over its normal level
  values: 1.0
PLEV:
  long_name: Price of the final good
  values: 1.0
CO2:
  long_name: Emissions, Mt
  values: 400.0
CAP:
  long_name: Cap on emissions, Mt
  values: 500.0
CTAX:
  long_name: Carbon tax, real $ a tonne
  values: 0.0
PERM:
  long_name: Price of a permit, real $ a tonne
  values: 0.0
SIN:
  long_name: Substitution among labour, capital and energy
  values: 0.5
SFUE:
  long_name: Substitution between fossil and clean energy
  values: 2.0
DEPR:
  long_name: Share of capital that wears out in a year
  values: 0.05
IELA:
  long_name: Response of investment to the return on capital
  values: 1.0
WTRE:
  long_name: Growth of the real wage at normal employment, percent a year
  values: 1.5
WELA:
  long_name: Response of the real wage's growth to employment
  values: 0.5

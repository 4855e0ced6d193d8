description: A carbon tax and a cap on emissions, against a forecast
base: shocks.yaml
sequence:
  years: 2026-2035
  forecasts: forecasts.csv
  baseline:
    all: {swap: [labprod = gdp]}
  policies:
    tax:
      2028-2029: {shocks: {CTAX: 25}}
    cap:
      2028-: {shocks: {CO2CAP: -5}}

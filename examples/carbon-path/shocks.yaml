description: An ordinary year
files:
  data: data.yaml
closure:
  exogenous:
    - cpi                  # the numeraire
    - labour labprod tfp
    - saving f_capital
    - CTAX CO2CAP
    - d_year
shocks:
  d_year: 1

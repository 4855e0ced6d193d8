"""Small models, and short ways to run them."""

import numpy as np
import yaml

import linsolve
import tablo
from linsolve.database.program import Program
from linsolve.preparing.prepare import prepare
from linsolve.preparing.warm_start import WarmStart
from linsolve.progress import Messages
from linsolve.simulation import build_simulation
from linsolve.simulation.simulation import Simulation
from linsolve.strategies.case import Case
from linsolve.strategies.driver import reach

LEVELS = """
Variable (default=levels); Equation (default=levels);
Formula (default=initial); Coefficient (default=parameter);
"""

# The two-sector Cobb-Douglas economy of the GEMPACK manual (section 3.12.3), in linear form.
JOHANSEN = """
Set SECT (s1-s2); Set FAC (labor, capital);
Variable p_Y; (all,i,SECT) p_PC(i); (all,f,FAC) p_PF(f); (all,i,SECT) p_XCOM(i); (all,f,FAC) p_XFAC(f);
  (all,i,SECT) p_XH(i); (all,i,SECT)(all,j,SECT) p_XC(i,j); (all,f,FAC)(all,j,SECT) p_XF(f,j);
Coefficient (all,i,SECT)(all,j,SECT) VC(i,j); (all,f,FAC)(all,j,SECT) VF(f,j); (all,i,SECT) VH(i);
  (all,j,SECT) COST(j);
Formula (initial) VC("s1","s1") = 4; (initial) VC("s1","s2") = 2; (initial) VC("s2","s1") = 2;
  (initial) VC("s2","s2") = 6; (initial) (all,f,FAC)(all,j,SECT) VF(f,j) = 1; (initial) VF("labor","s2") = 3;
  (initial) (all,i,SECT) VH(i) = 2*$pos(i);
Formula (all,j,SECT) COST(j) = sum(i,SECT, VC(i,j)) + sum(f,FAC, VF(f,j));
Update (all,i,SECT)(all,j,SECT) VC(i,j) = p_PC(i)*p_XC(i,j);
  (all,f,FAC)(all,j,SECT) VF(f,j) = p_PF(f)*p_XF(f,j);
  (all,i,SECT) VH(i) = p_PC(i)*p_XH(i);
Equation E_p_XH (all,i,SECT) p_XH(i) = p_Y - p_PC(i);
  E_p_XC (all,i,SECT)(all,j,SECT) p_XC(i,j) = p_XCOM(j) - [p_PC(i) - p_PC(j)];
  E_p_XF (all,f,FAC)(all,j,SECT) p_XF(f,j) = p_XCOM(j) - [p_PF(f) - p_PC(j)];
  E_p_PC (all,j,SECT) COST(j)*p_PC(j) = sum(i,SECT, VC(i,j)*p_PC(i)) + sum(f,FAC, VF(f,j)*p_PF(f));
  E_p_XCOM (all,i,SECT) VH(i)*[p_XH(i) - p_XCOM(i)] + sum(j,SECT, VC(i,j)*[p_XC(i,j) - p_XCOM(i)]) = 0;
  E_p_PF (all,f,FAC) sum(j,SECT, VF(f,j)*[p_XF(f,j) - p_XFAC(f)]) = 0;
  Numeraire p_PC("s1") = 0;
"""


def solve(text, exogenous, shocks=None, swap=(), **settings):
    closure = {"exogenous": [exogenous] if exogenous else [], "swap": list(swap)}
    return linsolve.solve(tablo.parse(text), {"closure": closure, "shocks": shocks or {}, **settings})


def johansen(shocks=None, exogenous="p_XFAC", **settings):
    return solve(JOHANSEN, exogenous, shocks or {'p_XFAC("labor")': 10}, **settings)


def compute(text):
    """The coefficients of a model that reads no data."""
    with np.errstate(all="ignore"):
        return Program(tablo.parse(text), Simulation(), Messages()).database.values


def data_file(folder, **headers):
    path = folder / "data.yaml"
    path.write_text(yaml.safe_dump(headers, sort_keys=False))
    return str(path)


@np.errstate(all="ignore")
def nearby(model, simulation):
    """A levels model at its solution, ready to be solved again."""
    simulation = build_simulation(simulation) if isinstance(simulation, dict) else simulation
    return WarmStart(*reach(Case(prepare(model, simulation, Messages())), lambda _: None).solved.as_levels())

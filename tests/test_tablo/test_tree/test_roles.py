"""Generated statements have the same roles after a pass as when they are printed and read again."""

from typing import get_args

from support.trees import HEAD, assert_view, hedge

from tablo import parse
from tablo.passes.add_homotopy import add_homotopy
from tablo.passes.expand import expand
from tablo.tree.print_model import print_model
from tablo.tree.roles import Role, role_in_name

EVERY_ROLE = f"""{HEAD} Variable X; Y; TOP; Y@home; Formula X = 1; Y = 1; TOP = 2; Y@home = 0;
Agent FIRM maximise X - X^2 choosing 0 <= X <= 2*TOP;
Equation E_Y Y = MAX(X, TOP); E_HOME Y@home = Y;"""


def test_roles_survive_printing_and_reading():
    model = expand(add_homotopy(parse(EVERY_ROLE), {"E_HOME"}))
    assert set(model.roles.values()) == set(get_args(Role))
    assert model.roles["FIRM_X@M"] == model.roles["c_FIRM_X@M"] == "multiplier"
    assert parse(print_model(model)).roles == model.roles
    assert all(role_in_name(name) == role for name, role in model.roles.items())


def test_a_name_of_the_users_own_has_no_role():
    assert not parse(EVERY_ROLE).roles


def test_a_tree_reports_a_name_of_the_users_own():
    text = f"{HEAD} Variable X@home; A; Formula A = 30; Agent ONE minimise [X@home - A]^2 choosing X@home;"
    assert_view(hedge(text, []), **{"X@home": [18, 42]})

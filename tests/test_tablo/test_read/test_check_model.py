import pytest
from support.tablo_text import faults, model, statements

REFUSED = {
    # names
    "Variable v;": "already declared, as a coefficient",
    "Variable p_U; (levels) U;": "p_U is already declared",
    "Equation E y = d; e y = 0;": "equation e is already declared",
    "Formula Z = W; Z = 2 * W;": "W is not declared",
    "Formula Z = 1 Coefficient U; (parameter) W; Formula U = Z;": "expected ';'",
    "Formula Z = COM;": "COM is a set",
    "Formula Z = ln(2);": "not a declared name or a supported function",
    "Variable (chnage) w;": "not a qualifier of Variable",
    "Variable (change, percent_change) w;": "contradicts",
    "Variable (ge 0) w;": "only a levels variable",
    "Equation (none); Equation E y = d;": "no equations",
    # sets and indices
    "Set S (a, b, A);": "listed twice",
    "Set S (a1-b3);": "not a range",
    "Set S (a3-a1);": "backwards",
    "Set S (a1-a03);": "would end at a3",
    "Set S (a1-a99999999999);": "at most 1,000,000",
    "Set S size 3 (a, b);": "size 3 but 2",
    "Set S (p[0]-p[3]);": "intertemporal",
    "Subset COM is subset of MARG;": "lacks food, fuel",
    "Mapping (project) M from COM to REG;": "product",
    "Formula Z = V;": "takes 1 argument, not 0",
    "Formula Z = max(1);": "at least 2 arguments",
    "Formula Z = V(c);": "index c is not in any quantifier",
    'Formula Z = V("fod");': '"fod" is not an element of COM',
    "Formula (all,r,REG) V(r) = 1;": "ranges over REG, but argument 1 of V must be in COM",
    "Formula (all,c,COM) V(c) = if(c in MARG, 1) + VM(c);": "must be in MARG",
    "Formula (all,c,COM) V(c) = if(c in MARG or A > 0, VM(c));": "must be in MARG",
    "Formula (all,c,COM) V(c) = V(HOME(c));": "mapping HOME ranges over REG",
    "Set S = MARG + REG; Formula Z = sum(s,S, V(s));": "must be in COM",
    "Formula (all,c,COM) V(c) = V(c+1);": "offset needs an intertemporal set",
    "Formula (all,c,COM) V(c) = sum(c,COM, 1);": "already in use",
    "Formula (all,c,COM) V(c) = c;": "element stands where a number",
    "Formula Z = (A > 1);": "condition stands where a number",
    "Formula Z = if(A, 1);": "expected a comparison",
    "Assertion (all,c,COM)(all,r,REG) c = r;": "cannot be compared",
    "Formula (all,c,COM) Z = V(c);": "index c does not appear",
    "Equation E (all,c,COM) y = d;": "index c does not appear",
    "Coefficient (all,c,COM) W;": "not an argument of W",
    "Coefficient (all,c,COM) W(c,c);": "different index",
    "Coefficient (all,c,COM: V(c) > 0) W(c);": "cannot have a condition",
    # linear equations
    "Equation E y = A * d * (y + d);": "d is multiplied by y",
    "Equation E y = A / d;": "in a denominator",
    "Equation E y = d ^ 2;": "in a power",
    "Equation E y = exp(d);": "in the function EXP",
    "Equation E y = prod(c,COM, p(c));": "in PROD",
    "Equation E y = if(d > 0, d);": "in a condition",
    "Equation E (all,c,COM: d > 0) p(c) = y;": "in a condition",
    "Equation E y = A * (d + 1);": "term has no variable",
    "Equation E y = L;": "term has no variable",
    "Equation E L = A;": "has no linear variable",
    # levels equations
    "Equation (levels) E L = y;": "holds linear variable y",
    'Equation (levels) E L = V("food");': "not a parameter",
    "Equation (levels) E L = if(L > 0, A);": "depends on variable L",
    "Equation (levels) E A = B;": "no levels variable",
    "Equation (add_homotopy) E y = d;": "needs a levels equation",
    "Complementarity (variable=L) C L;": "at least one bound",
    "Complementarity (variable=X, lower_bound=0) C L;": "does not match",
    "Complementarity (variable=L, lower_bound=0) C L; Omit L;": "must stay",
    "Variable (orig_level=V) w;": "its ORIG_LEVEL V is over (COM)",
    "Variable (orig_level=W2) w;": "W2 is not declared",
    "Variable (orig_level=Z) w;": "has no values",
    "Variable (levels, linear_var=p) W;": "its LINEAR_VAR p is over (COM)",
    # values and updates
    "Formula Z = y;": "linear variable and has no value",
    "Assertion y > 0;": "linear variable and has no value",
    "Formula L = 2;": "must be initial",
    'Formula A = V("food");': "must be initial",
    "Formula A = 2 * A;": "must be initial",
    "Formula Z = Z + 1;": "Z is used but has no values",
    "Equation E y = Z * d;": "Z is used but has no values",
    "Mapping M from REG to COM; Formula Z = sum(r,REG, V(M(r)));": "M is used but has no values",
    "Update (all,c,COM) V(c) = p(c) + q(c);": "product of percent-change variables",
    "Update (all,c,COM) V(c) = p(c) * d;": "product of percent-change variables",
    "Update (change) (all,c,COM) V(c) = p(c) * q(c);": "not linear",
    "Update A = y;": "parameter A cannot be updated",
    "Update L = y;": "cannot have an Update",
    "Update Z = y;": "neither read nor set",
    "Zerodivide default V;": "must be a scalar",
    # files, PostSim and condensation
    'Read Z from file out header "Z";': "cannot be read",
    "Read Z from file data;": "expected a header",
    'Write A to file data header "A";': "is an input file",
    'Write A to file out header "ALPHA";': "one to four characters",
    'Write A to file log header "A";': "has no headers",
    "PostSim (begin);": "has no end",
    "PostSim (end);": "no PostSim section is open",
    "PostSim (begin); Variable w; PostSim (end);": "cannot hold Variable",
    "PostSim (begin); Formula Z = y; PostSim (end);": "cannot change Z",
    "PostSim (begin); Coefficient R; PostSim (end); Formula Z = R;": "cannot be used outside",
    'PostSim (begin); Coefficient R; Read R from file data header "R"; PostSim (end);': "read both",
    "Equation E y = d; Substitute p using E;": "does not appear",
    "Equation E y = d; Substitute y using E; d using E;": "already used",
    "Omit y y;": "already omitted",
}

ACCEPTED = [
    "Set S = COM - MARG; Formula Z = sum(s,S, V(s));",
    "Set S = (all,c,COM: V(c) > 0); T = S intersect REG; Formula Z = sum(t,T, V(t));",
    'Set S = COM + "tax"; Coefficient (all,s,S) W(s); Formula (all,m,MARG) W(m) = 1; W("tax") = 2;',
    "Set S = COM; Coefficient (all,s,S) W(s); Formula (all,c,COM) W(c) = sum(s,S, V(s));",
    "Formula (all,c,COM) V(c) = if(c in MARG and A > 0, VM(c));",
    "Formula Z = sum(c,COM: c in MARG, VM(c)) + sum(c,COM, V(c));",
    "Formula (all,t,EARLY) K(t+1) = K(t);",
    "Formula A = 2 * B;",
    "Assertion (A + B) > 0; (initial) [A > 0 or B > 0]; (all,c,COM) (V(c)) > 0;",
    "Coefficient W; transfer; Formula W = 1; transfer = W; Display transfer;",
    "Equation E 0 = (y - d) * A / B + 0 * A + sum(c,COM: X(c) > 0, -p(c));",
    "Equation y y = Z * d; Formula Z = 1;",
    "Equation (levels) E (all,c,COM: A > 0) X(c) = max(L, A) ^ B;",
    "Coefficient (parameter) UNSET; Equation (levels) E L = UNSET;",
    "Update (change) (all,c,COM) V(c) = 1 + V(c) * p(c) / 100;",
    "Variable (all,c,COM) (change, vpqtype=value) w(c);",
]


@pytest.mark.parametrize(("text", "message"), REFUSED.items())
def test_refused_with_one_fault(text, message):
    (fault,) = faults(text)
    assert message in fault.message
    assert fault.span


@pytest.mark.parametrize("text", ACCEPTED)
def test_accepted(text):
    assert len(statements(text)) == text.count(";")


def test_an_update_that_a_formula_undoes_is_a_warning():
    (warning,) = model("Formula Z = 1; Update Z = y;").warnings
    assert "the update of Z has no effect" in warning.message
    assert model("Formula (initial) Z = 1; Update Z = y;").warnings == ()


@pytest.mark.parametrize(
    "text",
    [
        "Constraint (common) CAP OWN <= LIMT; Agent FIRM maximise OWN choosing OWN subject to CAP;",
        "Constraint (separate) CAP OWN <= LIMT; Agent FIRM maximise OWN choosing OWN subject to CAP;",
        "Constraint (common) CAP OWN <= LIMT; Market CLEAR OWN - LIMIT paired with OWN subject to CAP;",
        "Equation (levels, defines=LIMIT) E LIMIT = OWN - LIMT; Agent FIRM maximise OWN*LIMIT choosing OWN, LIMIT;",
    ],
)
def test_a_misspelt_name_in_what_an_agent_shares_is_reported_once(text):
    (fault,) = faults(f"Variable (levels) OWN; (levels) LIMIT; Formula (initial) LIMIT = 2; {text}")
    assert "LIMT is not declared" in fault.message

"""Random linear models with subsets, mappings, leads, conditions and swaps, whose matrices are diagonally dominant."""

import random

HEAD = """
Set A (a1, a2, a3, a4); Set ODD (a3, a1); Set EVEN (a2, a4); Set B (b1, b2, b3); Set FIRST (b1, b2); Set LAST (b3);
Subset ODD is subset of A; Subset EVEN is subset of A; Subset FIRST is subset of B; Subset LAST is subset of B;
Set (intertemporal) T (t1-t3); Set (intertemporal) EARLY (t1-t2); Set (intertemporal) END (t3-t3);
Subset EARLY is subset of T; Subset END is subset of T;
Mapping HOME from A to B;
Formula (by_elements) HOME("a1") = "b2"; (by_elements) HOME("a2") = "b1"; (by_elements) HOME("a3") = "b2";
  (by_elements) HOME("a4") = "b3";
Coefficient (all,i,A) WA(i); (all,i,B) WB(i); (all,i,T) WT(i); W; (parameter) NIL; (all,i,A)(all,j,B) WAB(i,j);
Formula (initial) (all,i,A) WA(i) = 1 + $pos(i)/9; (initial) (all,i,B) WB(i) = 2 - $pos(i)/7; (initial) W = 1.3;
  (initial) (all,i,T) WT(i) = 1 + $pos(i)/5; (initial) NIL = 0; (all,i,A)(all,j,B) WAB(i,j) = WA(i)/WB(j);
Variable (all,i,A) ga(i); (all,i,B) gb(i); (all,i,T) gt(i); g;
Update (all,i,A) WA(i) = ga(i); (all,i,B) WB(i) = gb(i); (all,i,T) WT(i) = gt(i); W = g*v0;
"""
ELEMENTS = {"A": ["a1", "a2", "a3", "a4"], "B": ["b1", "b2", "b3"], "T": ["t1", "t2", "t3"]}
PARTS = {"A": ("ODD", "EVEN"), "B": ("FIRST", "LAST"), "T": ("EARLY", "END")}
WHOLE = {part: name for name, parts in PARTS.items() for part in (name, *parts)}
SHAPES = ["", "A", "B", "T", "AB", "BA", "AA", "AT", "ABT"]


def applied(name, arguments):
    return f"{name}({','.join(arguments)})" if arguments else name


def over(ranges):
    return "".join(f"(all,{index},{name})" for index, name in ranges)


def weight(draw, ranges):
    """Between 0.5 and 2."""
    by_set = {WHOLE[name]: index for index, name in ranges}
    choices = ["1", "W", "[1/W]", *(f"W{name}({index})" for name, index in by_set.items())]
    return draw.choice(
        choices + [f"WAB({by_set['A']},{by_set['B']})"] * 2 if {"A", "B"} <= set(by_set) else choices
    )


def term(draw, ranges, name, sets):
    """Its coefficients add up to less than about 0.3."""
    arguments, sums, size, inner = [], [], 1, list(ranges)
    for axis, wanted in enumerate(sets):
        options = [index for index, own in ranges if WHOLE[own] == wanted] * 3 + [
            f'"{draw.choice(ELEMENTS[wanted])}"'
        ]
        options += [f"HOME({index})" for index, own in ranges if WHOLE[own] == "A" and wanted == "B"] * 2
        options += [f"{index}+1" for index, own in ranges if own == "EARLY" and wanted == "T"] * 3
        if draw.random() < 0.7:
            arguments.append(draw.choice(options))
            continue
        index, own = f"s{axis}", draw.choice((wanted, wanted, *PARTS[wanted]))
        homes = [f": HOME({index}) = {other}" for other, theirs in ranges if theirs == "B" and wanted == "A"]
        sums.append(f"{index},{own}{draw.choice(['', *homes, *homes, f': W{wanted}({index}) > 1.3'])}")
        arguments.append(index)
        inner.append((index, own))
        size *= len(ELEMENTS[wanted])
    text = f"{weight(draw, inner)}*{applied(name, arguments)}"
    for head in sums:
        text = f"sum({head}, {text})"
    text = f"{0.06 / size:.4f}*{draw.choice([weight(draw, ranges)] * 6 + ['NIL'])}*{text}"
    tests = [f"$pos({index}) > 1" for index, _ in ranges]
    return f"IF[{draw.choice(tests)}, {text}]" if tests and draw.random() < 0.2 else text


def random_model(seed):
    """The text, and a simulation for it. Each variable has its equations, in which an exogenous one shifts it."""
    draw = random.Random(seed)
    variables = {"v0": ""} | {f"v{k}": draw.choice(SHAPES) for k in range(1, draw.randint(4, 9))}
    declarations, equations, shocks, swaps = [], [], {"ga": 9, "gb": -7, "gt": 5, "g": 4}, []
    for name, sets in variables.items():
        ranges, shift = [(f"i{k}", own) for k, own in enumerate(sets)], f"f{name}"
        indices, kind = [index for index, _ in ranges], "(change) " * (name != "v0" and draw.random() < 0.3)
        declarations += [f"Variable {kind}{over(ranges)} {applied(one, indices)};" for one in (name, shift)]
        parts, conditions = [ranges], [""]
        if sets and (how := draw.random()) < 0.35:
            axis = draw.randrange(len(sets))
            parts = [[*ranges[:axis], (indices[axis], own), *ranges[axis + 1 :]] for own in PARTS[sets[axis]]]
        elif sets and how < 0.45:
            conditions = [f": $pos({indices[-1]}) {test} 2" for test in ("=", "<>")]
        for part, condition in ((part, condition) for part in parts for condition in conditions):
            others = draw.choices(
                [*variables.items(), ("ga", "A"), ("gt", "T")], k=draw.choice([0, 1, 2, 2, 3])
            )
            right = applied(shift, indices) + "".join(
                f" {draw.choice('+-')} {term(draw, part, *one)}" for one in others
            )
            pivot = draw.choice(["", "", f"[1 + {weight(draw, part)}]*"])
            heads = over(draw.sample(part[:-1], len(part[:-1])))
            heads += "".join(f"(all,{index},{own}{condition})" for index, own in part[-1:])
            equations.append(f"Equation E{len(equations)} {heads} {pivot}{applied(name, indices)} = {right};")
        one = [f'"{draw.choice(ELEMENTS[own])}"' for own in sets]
        if draw.random() < 0.15:
            swaps.append(f"{applied(shift, one)} = {applied(name, one)}")
            shocks[applied(name, one)] = 3
        elif draw.random() < 0.6:
            shocks[applied(shift, draw.choice([one, []]))] = draw.randint(1, 9)
    draw.shuffle(equations)
    head, _, updates = HEAD.partition("Update")
    closure = {"exogenous": ["ga gb gt g", *(f"f{name}" for name in variables)], "swap": swaps}
    return (
        "\n".join([head, *declarations, f"Update{updates}", *equations]),
        {"closure": closure, "shocks": shocks},
        variables,
    )

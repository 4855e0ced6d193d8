"""A growth model, K' = K + S*Y - 0.05*K and Y = A * K^0.4 * L^0.6, and the same recursion in levels."""

from pathlib import Path

from support.batches import batch

MODEL = """
File DATA;
Coefficient KAP; GDP; SAVE; (parameter) ADDED; (parameter) WEAR;
Read KAP from file DATA header "K"; GDP from file DATA header "Y"; SAVE from file DATA header "S";
  WEAR from file DATA header "D";
Formula (initial) ADDED = SAVE*GDP - WEAR*KAP;
Variable y; k; l; a; s; (change) unity;
Update KAP = k; GDP = y; SAVE = s;
Equation E_y y = a + 0.4*k + 0.6*l;
  E_k 0.01*KAP*k = ADDED*unity;
"""
BASE = "files: {DATA: data.yaml}\nclosure: {exogenous: [a, l, s, unity]}\nshocks: {unity: 1}\naccuracy: 9\n"
GDP, LABOUR = (3, 2.5, 4, 3), (1, 1, 0.5, 0.5)
BASELINE = "years: 2030-2033, forecasts: forecasts.csv, baseline: {all: {swap: [a = y]}}"


def write_growth():
    Path("model.tab").write_text(MODEL)
    Path("data.yaml").write_text("{K: 300, Y: 100, S: 0.2, D: 0.05}")
    Path("shocks.yaml").write_text(BASE)
    rows = (",2030,2031,2032,2033", "y," + ",".join(map(str, GDP)), "l," + ",".join(map(str, LABOUR)))
    Path("forecasts.csv").write_text("\n".join(rows))


def sequence(more="", *options):
    return batch(f"sequence: {{{BASELINE}, {more}}}", *options)


def levels(a=(0, 0, 0, 0), s=(0, 0, 0, 0), wear=(0.05,) * 4, policy_wear=None):
    """Output and capital in each year, with the productivity that meets the forecast and shocks on top."""

    def path(productivity, wear, a, s):
        k, y, saving, found = 300, 100, 0.2, []
        for t in range(4):
            inputs = (1 + (saving * y - wear[t] * k) / k) ** 0.4 * (1 + LABOUR[t] / 100) ** 0.6
            if len(productivity) == t:
                productivity.append((1 + GDP[t] / 100) / inputs)
            k, y = k + saving * y - wear[t] * k, y * inputs * productivity[t] * (1 + a[t] / 100)
            saving *= 1 + s[t] / 100
            found.append((y, k))
        return found

    productivity = []
    return path(productivity, wear, (0,) * 4, (0,) * 4), path(productivity, policy_wear or wear, a, s)


def output_gap(**shocks):
    baseline, policy = levels(**shocks)
    return 100 * (policy[-1][0] / baseline[-1][0] - 1)

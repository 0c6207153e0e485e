"""Models of any size, as XPPAUT files."""


def ring(count, *, flow):
    """Each species is held back by itself and by the next."""
    rates = [f"r-x{i}-e*x{(i + 1) % count}" for i in range(count)]
    lines = [f"x{i}'=x{i}*{'' if flow else 'exp'}({rate})" for i, rate in enumerate(rates)]
    lines += ["p r=1.5,e=0.1", *(f"i x{i}={0.3 + 0.01 * i:.2f}" for i in range(count))]
    return "\n".join(lines if flow else [*lines, "@ meth=discrete"])


def oscillators(count):
    """Forced phases that all pull on each other. The sums are long enough to become loops."""
    return f"""
[model]
kind = "map"
sizes = {{ n = {count} }}
state = ["x[1..n]"]
tables.w = "0, 0.1\\n1, 0.5\\n3, 0.2"
wrap."x[i]" = "2*pi"
equations."x[i]" = "x[i] + w(mod(t, 3))/i + K*sum(j = 1..n, sin(x[j] - x[i])/(i + j))"
[parameters]
K = 1
[initial]
"x[i]" = "0.3*i"
"""


FEATURES = ("delay", "noise", "threshold", "impulses", "switch", "event", "patches")


def harvested_population(features):
    """A seasonal population x, and a tally y of it, with any of the FEATURES."""

    def if_has(feature, text, otherwise=""):
        return text if feature in features else otherwise

    crowding = if_has("delay", "delay(x, 0.7)", "x")
    harvest = if_has("switch", " - if((mod(t, 1) < 0.3)*(x > 0.6), 0.2, 0)*x")
    impulses = '[[model.events]]\nevery = "1"\nset = { x = "0.8*x" }'
    event = '[[model.events]]\nwhen = "y >= 1"\nset = { y = "0.1" }'
    threshold = "[extinction]\nx = 0.65"
    return f"""
[model]
kind = "flow"
state = ["x", "y"{if_has("patches", ', "p[1..38]"')}]
positive = ["x"]
{if_has("noise", 'noise = ["z"]')}
[model.equations]
x = "r*x*(1 + 0.3*sin(2*pi*t) - {crowding}){harvest}{if_has("noise", " + 0.1*x*z")}"
y = "x - 0.4*y"
{if_has("patches", '"p[i]" = "x - (2 + i/40)*p[i]"')}
{if_has("impulses", impulses)}
{if_has("event", event)}
[parameters]
r = 1
[initial]
x = 0.9
y = 0.2
{if_has("patches", '"p[i]" = 0.5')}
{if_has("threshold", threshold)}
[scan]
transient = 40
duration = 120
extend = 1
exponents = 2
realisations = {if_has("noise", 4, 1)}
"""

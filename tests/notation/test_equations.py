"""Ways to type one equation. Each is `line  ::  what was meant, in Python`."""

import math
import re

import pytest

from sweep import InputError, Model
from tests.notation.newcomer import follow, rates

VALUES = {"beta": 0.4, "gamma": 0.15, "mu": 0.02, "nu": 0.03, "u": 0.7, "k": 0.3, "N": 1100.0}
VALUES |= {"tau": 2.5, "rho": 0.6, "beta_h": 0.25, "alpha1": 1.5, "theta": 0.8}
STATES = {"S": 900.0, "I": 70.0, "E": 3.0}
T = 9.5
MODEL = "\n".join(
    [
        "[parameters]",
        *(f"{name} = {value}" for name, value in VALUES.items()),
        "[states]",
        *(f"{name} = {value}" for name, value in STATES.items()),
        '[definitions]\nforce = "contact(t)*I/N"\n"contact(t)" = "beta*(1 + t)"',
        "[equations]\nI = 0\nE = 0\n",
    ]
)

READ = r"""
S = "-beta*S(t)*I(t)/N"  ::  -beta*S*I/N
S = "-force(t)*S( t )"  ::  -beta*(1 + t)*I/N*S
S = "S(t)^2"  ::  S*S
"dS/dt" = "-mu*S"  ::  -mu*S
"dS / dt" = "-mu*S"  ::  -mu*S
"dS(t)/dt" = "-mu*S"  ::  -mu*S
"d(S)/dt" = "-mu*S"  ::  -mu*S
"d/dt(S)" = "-mu*S"  ::  -mu*S
"d/dt S" = "-mu*S"  ::  -mu*S
"∂S/∂t" = "-mu*S"  ::  -mu*S
"𝑑𝑆/𝑑𝑡" = "−𝜇*𝑆"  ::  -mu*S
"S'" = "-mu*S"  ::  -mu*S
"S′" = "-mu*S"  ::  -mu*S
"S’" = "-mu*S"  ::  -mu*S
"S'(t)" = "-mu*S"  ::  -mu*S
"S'[t]" = "-mu*S"  ::  -mu*S
"deriv(S)" = "-mu*S"  ::  -mu*S
"D(S)" = "-mu*S"  ::  -mu*S
"diff(S, t)" = "-mu*S"  ::  -mu*S
'\dot{S}' = "-mu*S"  ::  -mu*S
'\frac{dS}{dt}' = "-mu*S"  ::  -mu*S
dS = "-mu*S"  ::  -mu*S
dSdt = "-mu*S"  ::  -mu*S
dS_dt = "-mu*S"  ::  -mu*S
Sdot = "-mu*S"  ::  -mu*S
Ṡ = "-mu*S"  ::  -mu*S
S = "e^(-k*t)"  ::  exp(-k*t)
S = "e**(-k*t)*S"  ::  exp(-k*t)*S
S = "S*e^-k"  ::  S*exp(-k)
S = "-e^k"  ::  -exp(k)
S = "𝑒^(−𝑘*𝑡)"  ::  exp(-k*t)
S = "e²"  ::  exp(2)
S = "1/(1 + e^(-k*(t - tau)))"  ::  1/(1 + exp(-k*(t - tau)))
S = "2e-1 + 1E3"  ::  1000.2
S = "ifelse(t > 5, beta, mu)"  ::  beta
S = "ifelse(t<5,1,0)"  ::  0
S = "if_else(t < 5, beta, mu)"  ::  mu
S = "IF(t > 5, beta, mu)"  ::  beta
S = "heaviside(t - 5)"  ::  1
S = "Heaviside(t - 10)"  ::  0
S = "heaviside(t - 9.5)"  ::  1
S = "heaviside(t - 9.5, 0.5)"  ::  0.5
S = "heaviside(t - 9.5, 0)"  ::  0
S = "UnitStep(I - 100)"  ::  0
S = "mod(t, 7)"  ::  2.5
S = "mod(-t, 7)"  ::  4.5
S = "MOD(t, -7)"  ::  -4.5
S = "sinh(k)"  ::  sinh(k)
S = "sinh(-1e-12*k)"  ::  sinh(-1e-12*k)
S = "sinh(I)"  ::  sinh(I)
S = "cosh(-tau)"  ::  cosh(tau)
S = "expm1(1e-12*k)"  ::  expm1(1e-12*k)
S = "expm1(-I)"  ::  expm1(-I)
S = "asin(k) + arccos(-k)"  ::  asin(k) + acos(-k)
S = "arctan(k)"  ::  atan(k)
S = "ln(2)/tau"  ::  log(2)/tau
S = "LOGN(N) + LOG10(N) + log2(N)"  ::  log(N) + log10(N) + log2(N)
S = "Exp(-k) + SQRT(N) + Log(N)"  ::  exp(-k) + sqrt(N) + log(N)
S = "pow(I, k) + power(S, 2)"  ::  I**k + S*S
S = "pmin(S, I) + fmax(S, I) + Max(k, u)"  ::  S + I + u
S = "fabs(-k) + ceiling(k)"  ::  k + 1
S = "sign(I - S)"  ::  -1
S = "inv_logit(k) + plogis(u)"  ::  1/(1 + exp(-k)) + 1/(1 + exp(-u))
S = "logit(k)"  ::  log(k/(1 - k))
S = "−β·S·I÷N"  ::  -beta*S*I/N
S = "µ*S – γ*I"  ::  mu*S - gamma*I
S = "α₁*I²"  ::  alpha1*I*I
S = "β_h × ϑ"  ::  beta_h*theta
S = "2.5×10⁻³*S"  ::  0.0025*S
S = "cos(2*π*t/365)"  ::  cos(2*pi*t/365)
S = "(1–0.3)*S"  ::  0.7*S
S = "1 - 0.3"  ::  0.7
S = "mu*S * -k"  ::  -mu*S*k
S = "max(0,100*k)"  ::  30
S = "min(S, 1, 500)"  ::  1
S = "where(t>1,500,0)"  ::  500
S = "2.*S + 1./I"  ::  2*S + 1/I
S = "-k^2"  ::  -k*k
S = "5 ≤ t"  ::  1
S = "2·10^3 + 2·10⁻³ + 2·0.5 + 0.5·4"  ::  2003.002
S = "alpha1·2 + 1e-3·2"  ::  3.002
S = "10 − 3 + 110−3"  ::  114
S = "-beta*S[t]*I[ t ]/N + force[t]"  ::  -beta*S*I/N + beta*(1 + t)*I/N
S = "-gamma*I*-1"  ::  gamma*I
S = "-S*-mu"  ::  S*mu
"""
HINTED = r"""
S = "-beta S I/N"  ::  -beta*S*I/N
S = "-betaSI/N"  ::  -beta*S*I/N
S = "−βSI/N − μS"  ::  -beta*S*I/N - mu*S
S = "-βS(t)I(t)/N"  ::  -beta*S*I/N
S = "2S + 3I"  ::  2*S + 3*I
S = "(mu + gamma)I"  ::  (mu + gamma)*I
S = "(1 - u)(1 - k)S"  ::  (1 - u)*(1 - k)*S
S = "mu(N - S)"  ::  mu*(N - S)
S = "k*S(1 - S/N)"  ::  k*S*(1 - S/N)
S = "kS(1 - S/N)"  ::  k*S*(1 - S/N)
S = "k(t - tau)"  ::  k*(t - tau)
S = "beta(t)*S"  ::  beta*S
S = "force(S, I)*S"  ::  beta*(1 + t)*I/N*S
S = "S/kN"  ::  S/(k*N)
S = "S/kN^2"  ::  S/(k*N*N)
S = "e^-kt"  ::  exp(-k*t)
S = "2e^(-kt)"  ::  2*exp(-k*t)
S = "exp(-μτ)"  ::  exp(-mu*tau)
S = "βI²S"  ::  beta*I*I*S
S = "sin(2πt/365)"  ::  sin(2*pi*t/365)
S = "beta exp(-k t)"  ::  beta*exp(-k*t)
S = "βIᵏS"  ::  beta*I**k*S
S = "eᵏᵗ"  ::  exp(k*t)
S = "½k"  ::  k/2
S = "beta x S"  ::  beta*S
S = "1.5 x 10^-3"  ::  0.0015
S = "1.5x10^-3"  ::  0.0015
S = "1.5 × 10−3"  ::  0.0015
S = "1.5 e-3"  ::  0.0015
S = "1.5d-3"  ::  0.0015
S = "1.5*^-3"  ::  0.0015
S = "0,5*S"  ::  0.5*S
S = "S/1,000"  ::  S/1000
S = "S/1,250,000"  ::  S/1250000
S = "S/10 000"  ::  S/10000
S = "S/1.000.000"  ::  S/1e6
S = "S/1_000"  ::  S/1000
S = "2L*S"  ::  2*S
S = "min(S, 1,000)"  ::  S
S = "min(S,1,000)"  ::  S
S = "min(S, 10,000,000)"  ::  S
S = "max(k, 0,5)"  ::  0.5
S = "max(0,05, mu)"  ::  0.05
S = "where(I > 1,000, 1, 2)"  ::  2
S = "5%*S"  ::  0.05*S
S = "t % 7"  ::  2.5
S = "2*t % 7"  ::  5
S = "2*t %% 7"  ::  5
S = "1 + (t - 1) % tau"  ::  2
S = "-t % 7"  ::  4.5
S = "beta.*S.*I./N"  ::  beta*S*I/N
S = "I.^2"  ::  I*I
S = "beta.S.I"  ::  beta*S*I
S = "beta.h*S"  ::  beta_h*S
S = "betah*S"  ::  beta_h*S
S = "alpha_1*S"  ::  alpha1*S
S = "ß*S"  ::  beta*S
S = "gama*I"  ::  gamma*I
S = "Beta*S"  ::  beta*S
S = "mu*S_t"  ::  mu*S
S = "mu*St"  ::  mu*S
S = "np.exp(-k*t)*math.cos(np.pi)"  ::  -exp(-k*t)
S = "np.maximum(S, I)"  ::  S
S = "np.where(t > 5, k, u)"  ::  k
S = "p.beta*S"  ::  beta*S
S = "parms$beta*S"  ::  beta*S
S = "params['beta']*S"  ::  beta*S
S = "Exp[-k t]"  ::  exp(-k*t)
S = "-beta S[t] I[t]"  ::  -beta*S*I
S = "If[t > 5, k, u]"  ::  k
S = "Sin[2 Pi t/7]"  ::  sin(2*pi*t/7)
S = "beta*[S + {I - E}]"  ::  beta*(S + I - E)
S = "beta[S + I]"  ::  beta*(S + I)
S = "k*TIME"  ::  k*t
S = "k*time"  ::  k*t
S = "IF TIME > 5 THEN k ELSE u"  ::  k
S = "2*(if t > 10 then k else u)"  ::  2*u
S = "if (t > 5) k else u"  ::  k
S = "k if t < 5 else u"  ::  u
S = "k if t < 5 else u if t < 10 else mu"  ::  u
S = "S*(t > 5 ? k : u)"  ::  S*k
S = "t < 5 ? k : t < 8 ? u : mu"  ::  mu
S = "ifelse(t > 5 & t < 9, k, u)"  ::  u
S = "ifelse(t > 5 && t < 10, k, u)"  ::  k
S = "ifelse(t < 5 || t > 9, k, u)"  ::  k
S = "(t < 5) | (t > 9)"  ::  1
S = "t > 5 AND t < 9"  ::  0
S = "!(t > 5)"  ::  0
S = "where(t ~= 5, k, u)"  ::  k
S = "where(t <> 5, k, u)"  ::  k
S = "where(t = 9.5, k, u)"  ::  k
S = "where(t => 5, k, u)"  ::  k
S = "|I - S|"  ::  S - I
S = "√(N) + √k"  ::  sqrt(N) + sqrt(k)
S = "log(N, 10)"  ::  log10(N)
S = "1/log(N, 2)"  ::  1/log2(N)
S = "Log[10, N]"  ::  log10(N)
S = "log1p(k)"  ::  log1p(k)
S = "square(S - I)"  ::  (S - I)**2
S = "round(t/2)"  ::  5
S = "step(t - 5)"  ::  1
S = "H(t - 10)"  ::  0
S = "STEP(k, 5)"  ::  k
S = "clip(I, 0, 50)"  ::  50
S = "-mu*S;"  ::  -mu*S
S = "-mu*S,"  ::  -mu*S
S = "-mu*S # deaths"  ::  -mu*S
S = "-mu*S ... - k*S"  ::  -(mu + k)*S
S = "dS/dt = -mu*S"  ::  -mu*S
S = "S' = -mu*S"  ::  -mu*S
S = "dS <- -mu*S"  ::  -mu*S
S = "S <- -mu*S"  ::  -mu*S
S = "mu*N — mu*S"  ::  mu*(N - S)
S = "beta•S"  ::  beta*S
S = "-\beta*S"  ::  -beta*S
S = "-\nu*S"  ::  -nu*S
S = "\tau*S + \rho*I + \theta"  ::  tau*S + rho*I + theta
S = "-\gamma I"  ::  -gamma*I
S = "-\beta S I - \mu S"  ::  -beta*S*I - mu*S
S = "-\\beta*S"  ::  -beta*S
S = '-\beta \cdot S \times I'  ::  -beta*S*I
S = "beta \times S"  ::  beta*S
S = '$-\frac{\beta S I}{N}$'  ::  -beta*S*I/N
S = "\frac{S}{k + u}I"  ::  S/(k + u)*I
S = '\beta\frac{SI}{N}'  ::  beta*S*I/N
S = '\frac{1}{1 + \frac{I}{N}}'  ::  1/(1 + I/N)
S = '\frac{I^{2}}{k^{2} + I^{2}}'  ::  I*I/(k*k + I*I)
S = '\beta_{h} S + \alpha_1'  ::  beta_h*S + alpha1
S = '\mu\left(N - S\right)'  ::  mu*(N - S)
S = 'e^{-\mu\tau}\,S'  ::  exp(-mu*tau)*S
S = "e^{-k t}"  ::  exp(-k*t)
S = '\sqrt{N} + \exp(-k) + \ln(N)'  ::  sqrt(N) + exp(-k) + log(N)
S = '\cos(2\pi t/365)'  ::  cos(2*pi*t/365)
S = -mu*S  ::  -mu*S
S = -mu*S;  ::  -mu*S
S = -mu*S  # deaths  ::  -mu*S
S = -mu*S; % deaths  ::  -mu*S
S = "-mu*S";  ::  -mu*S
S = "-mu*S",  ::  -mu*S
S = "-mu*S" // deaths  ::  -mu*S
S = "-mu*S  ::  -mu*S
S = “-mu*S”  ::  -mu*S
S = ‘-mu*S’  ::  -mu*S
S = „-mu*S“  ::  -mu*S
S: "-mu*S"  ::  -mu*S
S = .5  ::  0.5
S = 0,5  ::  0.5
S = 1,000  ::  1000
S = 1/7  ::  1/7
dS/dt = "-mu*S"  ::  -mu*S
dS/dt = -mu*S  ::  -mu*S
S' = "-mu*S"  ::  -mu*S
S'(t) = -mu*S(t)  ::  -mu*S
d/dt(S) = -mu*S  ::  -mu*S
dS <- -mu*S  ::  -mu*S
deriv(S) <- -mu * S  ::  -mu*S
“dS/dt” = “-mu*S”  ::  -mu*S
s = "-mu*S"  ::  -mu*S
S = "0·25*S"  ::  S/4
S = "1⋅05·10⁻³"  ::  0.00105
S = "2*10−3"  ::  0.002
S = '\sqrt[3]{S}'  ::  S**(1/3)
S = '\frac{\sqrt[k + 1]{\frac{S}{N}}}{2}'  ::  (S/N)**(1/(k + 1))/2
S = '\frac12 S + \frac\beta N + \frac1{N}'  ::  S/2 + beta/N + 1/N
S = '\sin^2(t) + \cos^{2} t'  ::  1
S = '\ln S'  ::  log(S)
S = '\log_2 S - \log_{10}(N)'  ::  log2(S) - log10(N)
S = '\exp\{-t\}'  ::  exp(-t)
S = "sinh^2(t)"  ::  sinh(t)**2
S = "sin t"  ::  sin(t)
S = "sind(t)"  ::  sin(t*pi/180)
S = "sech(t) + round(t)"  ::  1/cosh(t) + 10
S = "rem(-t, 7)"  ::  -2.5
S = "np.fmod(t, -7)"  ::  2.5
S = "sqtr(N) + heavyside(t)"  ::  sqrt(N) + 1
S = "log(S, base=2)"  ::  log2(S)
S = "t mod 7"  ::  2.5
S = "k*((t - 1) MOD 7)"  ::  k*1.5
S = "k*~(t > 10)"  ::  k
S = "~(t > 10)*k"  ::  k
S = "k*not(t > 10)"  ::  k
S = "k*and(t > 5, t < 10, I > 1) + or(t < 5, I < 1)"  ::  k
S = "-mu*S % deaths"  ::  -mu*S
S = "-mu*t % S dies (slowly)"  ::  -mu*t
S = "-mu*S; % deaths"  ::  -mu*S
S = "-\[Beta] S[t] Cos[2 Pi t] + Cos[t]"  ::  -beta*S*cos(2*pi*t) + cos(t)
S = "\[Beta]*Cos[2*Pi*t/7]"  ::  beta*cos(2*pi*t/7)
S = "force(1 - u)"  ::  beta*(1 + t)*I/N*(1 - u)
"""
TWO_READINGS = r"""
S = "S/k N"  ::  S/(k*N), S/k*N
S = "1/2k"  ::  1/(2*k), k/2
S = "S/N(1 - u)"  ::  S/(N*(1 - u)), S/N*(1 - u)
S = "e^-k t"  ::  exp(-k*t), exp(-k)*t
S = "e^2k"  ::  exp(2*k), exp(2)*k
S = "1,500*S"  ::  1500*S, 1.5*S
S = "min(S, 1,500)"  ::  S, 1.5
S = "LOG(N)"  ::  log(N), log10(N)
S = "k(t)"  ::  k, k*t
S = 1,500  ::  1500, 1.5
S = "2·5"  ::  2.5, 10
S = "10−3"  ::  0.001, 7
S = "S*10–3"  ::  S/1000, S*10 - 3
S = "-beta*S(I)/N"  ::  -beta*S*I/N, -beta*S/N
S = "force(I)"  ::  beta*(1 + t)*I/N, beta*(1 + t)*I/N*I
S = "gamma(t-5)*I"  ::  gamma*(t - 5)*I, gamma*I
S = "S/βN"  ::  S/(beta*N), S/beta*N
"""
WARNED = r"""
S = "mu*S* - mu"  ::  S* is a name
S = "mu*S*+mu"  ::  S* is a name
S = "mu*S * − mu"  ::  S* is a name
S = "mu*I* + mu"  ::  I* is a name
S = "beta*E**I"  ::  E* is a name
S = "e^-k*t"  ::  ends before the *
S = "e^t/tau"  ::  ends before the /
S = "N^1/2"  ::  ends before the /
S = "k^u^2"  ::  a^(b^c)
S = "E^(-k*t)"  ::  your own E
S = "0.1-0.5"  ::  looks like a range
S = "1/(3-7)"  ::  looks like a range
S = "2*10-3"  ::  10^-3
S = "10-3"  ::  10^-3
S = "10−3*S"  ::  10^-3
S = "1/5-1/3"  ::  looks like a range
S = "1/5-1/7"  ::  looks like a range
S = "1/(5-7)"  ::  looks like a range
S = "1/(5 - 7)"  ::  looks like a range
S = "0.5–0.1"  ::  looks like a range
S = "2.5 × 105"  ::  10^5
S = "max(k,0,5)"  ::  separates two arguments
S = "heaviside(k - 0.3)"  ::  heaviside(0) is 1
"""
REFUSED = r"""
S = "I(t - 5)"  ::  no delays
S = "beta*S(t - tau)*I(t-tau)"  ::  no delays
S = "force(t + 1)"  ::  no delays
S = "DELAY(I, 5)"  ::  no delays
S = "S(0)"  ::  initial value
S = "0.1–0.5"  ::  uniform = [0.1, 0.5]
S = "1/14 – 1/7"  ::  looks like a range
S = "0.3 (0.1–0.5)"  ::  looks like a range
S = "0.3 (0.1, 0.5)"  ::  [vary]
S = "0.3 +- 0.1"  ::  [vary]
S = "0.3 ± 0.1"  ::  [vary]
S = 0.1–0.5  ::  uniform
S = 0.1-0.5  ::  uniform
S = "heaviside(t - 7,5)"  ::  with a point
S = "e*S"  ::  exp(1)
S = "beta_v*S"  ::  declare it
S = "alpha2*S"  ::  declare it
S = "S0"  ::  declare it
S = "xi*S"  ::  declare it
S = "n*S"  ::  declare it
S = "SS"  ::  declare it
S = "S 2"  ::  such as * or ^
S = "0.1 per day"  ::  a unit
S = "S*/N"  ::  equilibrium
S = "S^*"  ::  equilibrium
S = "beta*I*"  ::  equilibrium
S = "-I'"  ::  rate of change
S = "asinh(k)"  ::  use one of
S = "sum(S, I)"  ::  add terms with +
S = "lambda(t)*S"  ::  declare lambda
S = "max(I)"  ::  max(a, b, ...)
S = "sin k t"  ::  is a function
S = '\ln S/N'  ::  remove the backslash
S = "sin^-1(k)"  ::  is a function
S = "1/5–1/7"  ::  uniform = ["1/7", "1/5"]
S = "0.1 (0.05)"  ::  a mean and its spread
S = "force(2*I)"  ::  its formula for this argument
S = "force(S)"  ::  its formula for this argument
S = "-contact(S)"  ::  its formula for this argument
S = "sinc(t)"  ::  mod, heaviside
S = "arccot(k)"  ::  use one of
S = "np.interp(t, k, u)"  ::  leave out 'np.'
S = "t - 1 mod 7"  ::  mod(a, b)
S = "t % period"  ::  mod(a, b)
S = "~0.5"  ::  [vary]
S = "t > t.lock"  ::  call it t_lock
S = "y[1]"  ::  unknown name
S = "S[1]"  ::  [strata]
S = "S = mu"  ::  right-hand side
"S''" = "-S"  ::  unknown state
"S(t+1)" = "S"  ::  unknown state
"dS/dx" = "S"  ::  unknown state
force = "S"  ::  [definitions]
"""


def ways(table):
    cases = [line.split("  ::  ") for line in table.strip().split("\n")]
    return pytest.mark.parametrize(("line", "meant"), cases, ids=[line for line, _ in cases])


def value(meant):
    return eval(meant, vars(math) | VALUES | STATES | {"t": T})


def load(tmp_path, line):
    (tmp_path / "m.toml").write_text(MODEL + line, "utf-8")
    return Model.load(tmp_path / "m.toml")


def assert_rate(model, expected):
    assert rates(model, T)["S"] == pytest.approx(expected, rel=1e-14, abs=0)
    assert not model.warnings


@ways(READ)
def test_read(tmp_path, line, meant):
    assert_rate(load(tmp_path, line), value(meant))


@ways(HINTED)
def test_one_hint_leads_to_what_was_meant(tmp_path, line, meant):
    assert_rate(follow(tmp_path / "m.toml", MODEL + line), value(meant))


@ways(TWO_READINGS)
def test_both_readings_are_offered(tmp_path, line, meant):
    for choice, expected in enumerate(value(meant)):
        assert_rate(follow(tmp_path / "m.toml", MODEL + line, choice=choice), expected)


@ways(WARNED)
def test_warned_of(tmp_path, line, meant):
    (warning,) = load(tmp_path, line).warnings
    assert meant in warning
    assert "[equations] S" in warning


@ways(REFUSED)
def test_refused_with_no_guess(tmp_path, line, meant):
    with pytest.raises(InputError, match=re.escape(meant)) as caught:
        load(tmp_path, line)
    assert caught.value.location.text == line
    assert "write S =" not in caught.value.fix

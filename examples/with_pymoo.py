"""Run one of pymoo's algorithms on the evaluator."""

from pathlib import Path

from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.optimize import minimize

import drfjsp_jax
from drfjsp_jax.pymoo import ShopProblem

problem = ShopProblem(drfjsp_jax.read(Path(__file__).with_name("example.json")))
found = minimize(problem, SMSEMOA(pop_size=32), ("n_gen", 10), seed=0)
schedules = problem.schedules(found.X)
print(sorted({(float(s.makespan), float(s.setup_time)) for s in schedules}))

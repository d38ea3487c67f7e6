"""Make a shop in code, solve it, and take the plan as rows."""

import drfjsp_jax

model = drfjsp_jax.Model("cell", time_unit="minutes")
mill, drill = model.add_machine("mill"), model.add_machine("drill")
vice = model.add_fixture("vice", copies=2)
model.add_setup(vice, mill, load=4, unload=2)
model.add_setup(vice, drill, load=3, unload=1.5)
for name, release in (("bracket", 0), ("cover", 0), ("flange", 10)):
    job = model.add_job(name, release)
    model.add_operation(job, {mill: 12}, [vice])
    model.add_operation(job, {drill: 5, mill: 7}, [vice])

result = drfjsp_jax.solve(model.build(), generations=20)
print(result.points)
print(result.pick("fastest").rows()[0])  # pandas.DataFrame takes these rows

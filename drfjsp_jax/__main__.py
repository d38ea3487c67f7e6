from drfjsp_jax.cli import main

main()

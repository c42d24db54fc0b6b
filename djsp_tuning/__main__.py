from djsp_tuning.cli import main

main()

from dwell.cli.main import main

main()

from gateclock_tools.cli import main

main()

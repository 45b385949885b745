from gateclock_services.cli import main

main()

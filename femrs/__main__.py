from femrs.cli.process import main

main()

from beatimg.cli.app import main

main()

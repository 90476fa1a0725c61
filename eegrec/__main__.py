from eegrec.cli import main

main()

from clutchtwin.cli import main

main()

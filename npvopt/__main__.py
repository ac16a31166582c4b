from npvopt.cli import main

raise SystemExit(main())

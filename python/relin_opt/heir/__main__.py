import sys

from relin_opt.heir.command import main

sys.exit(main())

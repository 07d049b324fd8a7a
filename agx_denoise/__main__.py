from agx_denoise.cli.app import main

main()

from miip_pipeline.cli import main

main()

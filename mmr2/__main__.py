from mmr2.cli import main

main(prog_name="mmr2")

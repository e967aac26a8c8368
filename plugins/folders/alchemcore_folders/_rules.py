"""The grouping rules by name, in the words that `--verbose` and the TOML file give for them.

The comment above each is the case that it was made for.
"""

# Files in one folder

# alchemtest's GROMACS legs: dhdl_00.xvg to dhdl_29.xvg, side by side.
ONE_FOLDER = "one-folder: the files of one folder are one leg"
# OpenFE writes complex.nc and solvent.nc, and each holds all of its leg's states.
WHOLE_LEG_FILE = "whole-leg-file: a file that holds a whole leg stays apart from its like"

# Folders whose names differ only in their numbers

# BioSimSpace's lambda_0.0000 to lambda_1.0000.
NUMBERED_FOLDERS = "numbered-folders: folders of one window, switch or replica each are one leg"
# lig1_0.0 to lig1_1.0 beside lig2_0.0 to lig2_1.0; or rep1_lambda0 beside rep2_lambda0.
NUMBER_NAMES_LEG = "number-names-leg: states repeat, so one number in the name tells the legs apart"
# GROMACS's replica-exchange expanded ensemble writes iteration_0, iteration_1 for each replica.
CONTINUED_RUN = "continued-run: the folders continue one expanded-ensemble run"
# The same method's sim_0, sim_1: each walks a few states, and shares some with the next.
SHARED_PATH = "shared-path: the replicas walk overlapping ranges of one path"
# NAMD's lambda exchange writes output/0, output/1: a folder follows a replica, not a window.
EXCHANGING_REPLICAS = "exchanging-replicas: the folders' runs swap windows with each other"
# A window whose job died leaves lambda_0.5 with only its input, or an empty output.
WINDOW_WITHOUT_SAMPLES = "window-without-samples: a folder is named like those of the windows"
# Poltype leaves each Tinker .bar file in the folder of its first window.
LINKED_PIECES = "linked-pieces: each folder holds one step, and their parser chains them"

# Sibling folders that stay apart

# A complex of 40,000 atoms beside a solvent leg of 3,000; or runs at two temperatures.
UNLIKE_SYSTEMS = "unlike-systems: a sibling differs in size, temperature or kind of data"
# complex and solvent, while each has finished other windows than the other.
TWO_PHASES = "two-phases: it and a sibling are named for different phases"
# lig1 and lig2, or ligand_A and ligand_B, in the same plight.
NUMBERED_SYSTEMS = "numbered-systems: it and a sibling are named for different molecules"
# Any two finished legs on one lambda schedule, repeats too.
SAME_STATES = "same-states: a sibling samples the same states"
# benzene with the first windows and toluene with the last, and only dH/dlambda in both.
NOTHING_SHARED = "nothing-shared: neither energies nor names tie it to a sibling"
# forward beside both reverse1 and reverse2.
AMBIGUOUS_PARTS = "ambiguous-parts: it could be joined to its siblings in more than one way"

# Sibling folders that are one leg

# pmx's stateA switches from 0 to 1 and its stateB back; NAMD runs a forward and a backward scan.
TWO_DIRECTIONS = "two-directions: sibling folders run in opposite directions"
# forward and reverse, where one switch was copied into the wrong folder.
NAMED_DIRECTIONS = "named-directions: sibling folders are named forward and reverse"
# Windows that were added later in a folder of any name, and run with the same list of lambdas.
ONE_LAMBDA_LIST = "one-lambda-list: sibling folders have energies at all of each other's states"
# coul and vdw, or part1 and part2, with dH/dlambda alone or energies only at neighbours.
NAMED_PARTS = "named-parts: sibling folders are named as parts of a path, and follow each other"
# The same under other names, with GROMACS's default of calc-lambda-neighbors = 1.
MEETING_ENDS = "meeting-ends: sibling folders follow each other, with energies across the join"

# Runs before production

# lambda_0/NVT beside lambda_0/Production_MD.
EARLIER_STAGE = "earlier-stage: folders of heating or equilibration beside it were left out"

# Sums and edges

# complex and solvent, bound and free, or com and aq, below the folder of an edge or a ligand.
PHASE_PAIR = "phase-pair: the paths differ in a word for the phase"
# a3fe's restrain, discharge and vanish; AMBER's decharge, vdw and recharge.
STAGE_FOLDERS = "stage-folders: folders that are named for stages are added up"
# lig_1~lig_2; or pmx's edge_lig_1_lig_2, where other edges show what the ligands are called.
EDGE_NAME = "edge-name: the folder is named for two ligands, and lambda runs from the first"
# BindFlow's complex couples where ABFE_workflow's, in the same folders, decouples.
STATED_DIRECTION = "stated-direction: each sign is from the files named under `basis`"
# a3fe and BindFlow choose new restraints for every repeat.
OWN_RELEASE = "own-release: each repeat has its own restraints, which are released before the mean"

# Repeats

# a3fe's run_01, TIES's rep1, FE-Workflow's t01.
REPEAT_LABEL = "repeat-label: the paths differ only in a label such as run1"
# FE-Workflow's results/data/A~B/com/1; BindFlow's LIGAND/1; OpenFE's folders with random ids.
SAME_PLACE = "same-place: the legs have one system, phase and stage, and differ only in a label"

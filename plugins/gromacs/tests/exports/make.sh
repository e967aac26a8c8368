#!/usr/bin/env bash
# Short GROMACS runs of one water molecule in water, each written in one of the ways that users do.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

gmx solvate -cs spc216.gro -box 1.86206 -o box.gro
waters=$((($(wc -l < box.gro) - 3) / 3))
{
    printf '#include "oplsaa.ff/%s.itp"\n' forcefield spc
    printf '[ moleculetype ]\nONE 2\n[ atoms ]\n1 opls_116 1 SOL OW 1 -0.82\n'
    printf '%d opls_117 1 SOL HW%d 1 0.41\n' 2 1 3 2
    printf '[ constraints ]\n1 2 1 0.1\n1 3 1 0.1\n2 3 1 0.1633\n'
    printf '[ system ]\nwater\n[ molecules ]\nONE 1\nSOL %d\n' $((waters - 1))
} > topol.top

simulate() {
    local name=$1
    shift
    printf '%s\n' integrator=sd dt=0.002 nsteps=200 ld-seed=1 tc-grps=system tau-t=1 ref-t=300 \
        coulombtype=pme rcoulomb=0.8 rvdw=0.8 free-energy=yes couple-moltype=ONE \
        couple-lambda0=vdw-q couple-lambda1=vdw nstdhdl=10 nstcalcenergy=10 nstenergy=50 \
        "$@" > "$name.mdp"
    gmx grompp -f "$name.mdp" -c box.gro -o "$name.tpr" -maxwarn 2
    gmx mdrun -nt 1 -reprod -deffnm "$name" -dhdl "$name.xvg"
}
window=("fep-lambdas=0 0.5 1" init-lambda-state=1 calc-lambda-neighbors=-1)
simulate mdrun "${window[@]}"
simulate odh "${window[@]}" separate-dhdl-file=no
gmx energy -f odh.edr -s odh.tpr -odh odh.xvg
simulate histogram "${window[@]}" separate-dhdl-file=no dh-hist-size=5
gmx energy -f histogram.edr -s histogram.tpr -odh histogram.xvg
simulate forward init-lambda=0 delta-lambda=0.005
simulate reverse init-lambda=1 delta-lambda=-0.005
for name in mdrun odh histogram forward reverse; do
    grep -v '^#' "$name.xvg" > "$here/$name.xvg"  # the comments name the user's folders
done

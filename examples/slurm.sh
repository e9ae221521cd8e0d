#!/bin/bash
# UNTESTED: written for SLURM, but never run on it. Submit it again to resume.
#SBATCH --job-name=voidcosmo
#SBATCH --ntasks=9
#SBATCH --cpus-per-task=2
#SBATCH --time=01:00:00
#SBATCH --requeue

# One rank leads and the others work, so set chains = 8 under [sampler].
export OMP_NUM_THREADS=$SLURM_CPUS_PER_TASK NUMBA_NUM_THREADS=$SLURM_CPUS_PER_TASK
srun voidcosmo run analysis.toml --mpi

# shellcheck shell=bash
# Lets Open MPI run as root and with more ranks than cores. Version 5 reads the PRTE_ variable.
export OMPI_ALLOW_RUN_AS_ROOT=1
export OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_rmaps_base_oversubscribe=1
export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe

#!/usr/bin/env bash
# Runs one job across two network namespaces that only TCP joins. The groups must get their
# batches by request there too. Needs root.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
"$root/quickstart.sh" build >/dev/null
"$root/quickstart.sh" install slurm

work=$(mktemp -d)
hosts=("stvf$$a" "stvf$$b")
trap 'for host in "${hosts[@]}"; do ip netns delete "$host"; done; rm -rf "$work"' EXIT
cd "$work"
for host in "${hosts[@]}"; do ip netns add "$host"; done
ip link add wire netns "${hosts[0]}" type veth peer name wire netns "${hosts[1]}"
for k in 0 1; do
  ip -n "${hosts[k]}" address add "192.0.2.$((k + 1))/24" dev wire
  ip -n "${hosts[k]}" link set wire up
  ip -n "${hosts[k]}" link set lo up
done

# Stands in for ssh: "agent HOST COMMAND" runs the command on the second host.
cat >agent <<EOF
#!/bin/sh
shift
exec ip netns exec ${hosts[1]} unshare --uts sh -c "hostname second; \$*"
EOF
chmod +x agent

# shellcheck source=../open_mpi.sh
source "$root/tests/open_mpi.sh"
export OMPI_MCA_pml=ob1
problem=("$root/build/bin/stvf_mc" -stvf_x0 "x<0.5" -stvf_steps 10 -mc_samples 45 -mc_batch 8
  -mc_guides on)
for size in 1 2 4; do
  timeout 120 ip netns exec "${hosts[0]}" mpirun --host 192.0.2.1:2,192.0.2.2:2 -n 4 \
    --bind-to none --mca mpi_yield_when_idle 1 --mca plm_rsh_agent "$work/agent" \
    --mca btl self,tcp --mca btl_tcp_if_include wire --mca oob_tcp_if_include wire \
    "${problem[@]}" -mc_group_size "$size" -output_dir "apart$size" | grep layout
  ((size < 4)) || break # a sum over four ranks may round differently on one host
  grep -q '"schedule": "dynamic"' "apart$size/summary.json"
  mpirun --oversubscribe -n "$size" "${problem[@]}" -mc_group_size "$size" -output_dir "near$size" >/dev/null
  cmp "apart$size/samples.csv" "near$size/samples.csv"
done
echo "ok: the same samples across two hosts"

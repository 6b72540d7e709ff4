#!/busybox sh
# The initramfs's init: mounts a writable root and the job's folder, then hands over to run-job.sh.
set -e

# A module for a processor feature that is absent refuses to load, and a generic one stands in.
for module in /modules/*; do /busybox insmod "$module" || true; done

/busybox mkdir -p /dev /image /changes /new-root
/busybox mount -t devtmpfs devtmpfs /dev
/busybox mount -t erofs -o ro /dev/vda /image
/busybox mount -t tmpfs tmpfs /changes
/busybox mkdir /changes/upper /changes/work /changes/upper/job
/busybox mount -t overlay -o lowerdir=/image,upperdir=/changes/upper,workdir=/changes/work overlay /new-root
/busybox mount -t 9p -o trans=virtio,version=9p2000.L,msize=512000 job /new-root/job
/busybox mount --move /dev /new-root/dev

# The kernel refuses user namespaces to a process in a chroot, so the root must really move.
exec /busybox switch_root /new-root /bin/bash /job/run-job.sh

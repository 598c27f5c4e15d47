#!/busybox sh
# The guest's first process. It lays a layer in memory over the host's files, and hands over to systemd.
set -e
/busybox mkdir -p /bin /dev /host /layer /guest
/busybox --install -s /bin
mount -t devtmpfs devtmpfs /dev
for module in /*.ko; do insmod "$module"; done

options=trans=virtio,version=9p2000.L,msize=512000
mount -t 9p -o "$options,ro,cache=loose" host /host
mount -t tmpfs tmpfs /layer
mkdir /layer/changes /layer/work
mount -t overlay -o lowerdir=/host,upperdir=/layer/changes,workdir=/layer/work overlay /guest

# The host's own services, sockets and Bluetooth devices stay out of sight.
for folder in run etc/systemd/system var/lib/bluetooth var/log; do
  mkdir -p "/guest/$folder"
  mount -t tmpfs -o mode=755 tmpfs "/guest/$folder"
done
rm -f /guest/.dockerenv
mkdir /guest/run/share
mount -t 9p -o "$options" share /guest/run/share
cp /job.sh /guest/run/

units=/guest/etc/systemd/system
cat >$units/job.service <<UNIT
[Unit]
Wants=dbus.service
After=dbus.service
SuccessAction=poweroff-immediate
FailureAction=poweroff-immediate
[Service]
Type=oneshot
ExecStart=/bin/bash /run/job.sh
UNIT
# Of the usual boot, only the journal and the bus are worth their time under emulation.
for unit in /guest/lib/systemd/system/sysinit.target.wants/* /guest/lib/systemd/system/timers.target.wants/*; do
  case $unit in *journald*) ;; *) ln -s /dev/null "$units/${unit##*/}" ;; esac
done
mkdir $units/../system-generators 2>/dev/null || true
for generator in /guest/lib/systemd/system-generators/*; do
  ln -sf /dev/null "$units/../system-generators/${generator##*/}"
done

mount --move /dev /guest/dev
exec switch_root /guest /lib/systemd/systemd --unit=job.service

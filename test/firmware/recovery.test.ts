import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import { test } from 'node:test';
import { dump } from 'js-yaml';
import { onFat } from '../../scripts/image/disk.ts';
import { assertRate, capped } from '../support/box-stories.ts';
import { ADDRESS, BOOT_SECONDS, Box } from '../support/box.ts';
import { HASHES, PASSWORD } from '../support/users.ts';

test('a box on a USB disk, set up without a console, outlives mishaps', async (t) => {
  const box = await Box.make(t, { bus: 'usb' });
  const users = [{ ...box.admin, 'password-hash': HASHES.sha512 }];
  const asNotepadSaves = (config) => Buffer.from(`\ufeff${dump(config).replaceAll('\n', '\r\n')}`, 'utf16le');
  const onDisk = (name) => onFat(box.disk, 'mtype', `::${name}`);

  await t.test('a weir.yaml on the FAT partition is committed and deleted', async () => {
    await box.putOnFat(asNotepadSaves({ version: 1, system: { users }, cbq: capped('3mbit') }), 'Weir.yaml.txt');
    box.powerOn();
    await box.comesUp();
    await assertRate(box, 3);
    assert.match(await onDisk('weir-result.txt'), /^Weir\.yaml\.txt is committed as revision 2\r\n/);
    await assert.rejects(onDisk('Weir.yaml.txt'), /not found/);
  });

  await t.test(
    'a box that is killed amid commits starts with a whole one, and loses none that it confirmed',
    async () => {
      const commit = (it) => `set system hostname gw${it}; set cbq eth0 classes line rate ${3000 + it}kbit; commit\n`;
      const client = box.startSsh('', {
        input: `configure\n${Array.from({ length: 90 }, (_, it) => commit(it)).join('')}`,
      });
      let said = '';
      client.child.stdout.on('data', (text) => (said += text));
      const confirmed = () => said.match(/revision \d+/gi)?.length ?? 0;
      await box.waitFor(() => confirmed() >= 4, 'some commits');
      await box.pullPlug();
      client.child.kill();
      await box.putOnFat('version: 1\ncqb: {}\n');
      box.powerOn('-device', 'VGA');
      await box.comesUp();
      const { system, cbq } = await box.json('show config');
      const last = Number(system.hostname.slice(2));
      assert.ok(last >= confirmed() - 1 && last < 89, `commit ${last}, with ${confirmed()} confirmed`);
      assert.equal(cbq.eth0.classes[0].rate, (3000 + last) * 1000);
      assert.ok((await box.json('show history')).every(({ state }) => state !== 'damaged'));
      await assertRate(box, 3);
    },
  );

  await t.test('a weir.yaml with an error stays, and the result names its line', async () => {
    assert.match(await onDisk('weir-result.txt'), /^weir\.yaml is refused\r\nweir\.yaml:2:1: .*cqb/);
    await box.asRoot('mkdir /tmp/fat && mount /dev/weir/fat /tmp/fat && rm /tmp/fat/weir.yaml && umount /tmp/fat');
    await box.ssh('system backup /tmp/gw.backup');
    await box.startClient('scp', [`admin@${ADDRESS.inside}:/tmp/gw.backup`, box.path('backup')]).done;
  });

  await t.test('with every revision damaged, the console still logs in, and can reset the box', async () => {
    await box.asRoot('for file in /data/slots/a/revisions/*; do echo rubbish >$file; done; sync; reboot');
    await box.answer(/\nWeir \d[^]*login: /, 'admin');
    await box.answer(/Password: /, PASSWORD);
    await box.shows(/admin@\w+>/);
    await box.waitGentlyFor(async () => {
      box.type('show history');
      return (await box.shows(/not running|damaged/))[0] === 'damaged';
    }, 'the history');
    box.type('system factory-reset yes');
    await box.shows(/formatting the data partition/);
  });

  await t.test('after a factory reset its screen asks for a password, and a backup brings all back', async () => {
    await box.answerOnScreen(/Press Enter to set one/, '');
    for (const prompt of [/New password for admin:/, /Again:/]) await box.answerOnScreen(prompt, 'anotherword');
    const knownHosts = box.path('known-hosts');
    const oldKey = readFileSync(knownHosts);
    rmSync(knownHosts);
    box.password = 'anotherword';
    await box.answers();
    assert.notDeepEqual(readFileSync(knownHosts), oldKey);
    assert.equal((await box.json('show config')).cbq, undefined);

    await box.ssh('system restore -', { input: readFileSync(box.path('backup')) });
    await box.shows(/Restarting system/);
    rmSync(knownHosts);
    box.password = undefined;
    await box.comesUp();
    assert.deepEqual(readFileSync(knownHosts), oldKey);
    await assertRate(box, 3);
  });

  await t.test('a USB adapter that is plugged in gets its driver and the next name', async () => {
    await box.monitor('netdev_add hubport,id=spare,hubid=0', 'device_add usb-net,bus=storage.0,netdev=spare');
    const untilNamed = `for _ in $(seq ${BOOT_SECONDS}); do grep -q eth2 /data/ports.json && break; sleep 1; done`;
    assert.match(await box.asRoot(`${untilNamed}; cat /data/ports.json`), /"eth2"/);
    assert.match(await box.ssh('show interfaces'), /^eth2 /m);
  });

  await t.test('the power button turns it off', async () => {
    await box.powerOff();
    assert.match(box.screen, /Power down\s*$/);
  });
});

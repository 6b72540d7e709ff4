// Ports' names, the partition table and the kernel's features.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { probeOnce } from '../../src/firmware/known-features.ts';
import { MIB, PARTITIONS, SECTOR_BYTES } from '../../src/firmware/layout.ts';
import { dataPartitionOn, withDiskId, withPartitions } from '../../src/firmware/partitions.ts';
import { namesFor } from '../../src/firmware/port-names.ts';
import { put, release, scratchBox } from '../support/firmware.ts';

const pci = (slot, mac = `02:00:00:00:00:${slot}`) => ({ place: `/sys/devices/pci0000:00/0000:00:${slot}.0#0`, mac });
const USB = { place: '/sys/devices/pci0000:00/0000:00:01.0/usb/-1#0', mac: null };
const namesOf = (ports, known = [], taken = []) => {
  const { named } = namesFor(ports, known, taken);
  return ports.map(({ place }) => named.find((it) => it.place === place).name);
};

test('a new box numbers its ports by their bus, with USB last', () => {
  assert.deepEqual(namesOf([USB, pci('1f'), pci('0a'), pci('09')]), ['eth3', 'eth2', 'eth1', 'eth0']);
  assert.deepEqual(namesOf([USB], [], ['eth0']), ['eth1']);
});

test('a card keeps its name when it is moved, and its replacement gets that name', () => {
  const [first, second] = [pci('02'), pci('03')];
  const { known } = namesFor([first, second], []);
  assert.deepEqual(namesOf([pci('03', first.mac), pci('02', second.mac)], known), ['eth0', 'eth1']);
  assert.deepEqual(namesOf([pci('03', '02:00:00:00:00:99')], known), ['eth1']);
  assert.deepEqual(namesOf([pci('01'), second], known), ['eth2', 'eth1']);
});

test('ports keep their names in any order of discovery, whichever are missing', () => {
  const port = fc.record({
    place: fc.nat(40).map((it) => `/sys/devices/${it % 3 ? 'pci' : 'usb'}/${it}`),
    mac: fc.constantFrom(null, 'a', 'b', 'c', 'd'),
  });
  const boxes = fc
    .uniqueArray(port, { selector: ({ place }) => place, maxLength: 12 })
    .chain((all) => fc.tuple(fc.constant(all), fc.shuffledSubarray(all)));
  const property = fc.property(boxes, ([all, some]) => {
    const [names, { known }] = [namesOf(all), namesFor(all, [])];
    assert.deepEqual(new Set(names), new Set(all.map((_, index) => `eth${index}`)));
    assert.deepEqual(
      namesOf(some, known),
      some.map((it) => names[all.indexOf(it)]),
    );
    assert.deepEqual(namesFor(some, known).known, known);
  });
  fc.assert(property, { seed: 5, numRuns: 300 });
});

test('the data partition takes the rest of any disk, and growing it moves nothing else', () => {
  const sector = withDiskId(Buffer.alloc(SECTOR_BYTES, 0x90), 0x1234abcd);
  const property = fc.property(fc.integer({ min: 1400, max: 8e6 }), fc.nat(2047), (halves, sectors) => {
    const size = (halves * MIB) / 2 + sectors * SECTOR_BYTES;
    const table = withPartitions(sector, size);
    const regions = [0, 1, 2, 3].map((it) => ({
      offset: table.readUInt32LE(454 + 16 * it) * SECTOR_BYTES,
      bytes: table.readUInt32LE(458 + 16 * it) * SECTOR_BYTES,
    }));
    const slots = { offset: 81 * MIB, bytes: 514 * MIB };
    assert.deepEqual(regions, [PARTITIONS.fat, PARTITIONS.state, slots, dataPartitionOn(size)]);
    const spare = Math.min(size, 2 ** 41) - regions[3].offset - regions[3].bytes;
    assert.ok(spare >= 0 && spare <= MIB, `${spare} bytes are left`);
    assert.deepEqual(table.subarray(0, 446), sector.subarray(0, 446));
    assert.equal(table.toString('hex', 510), '55aa');
  });
  fc.assert(property, { seed: 5, numRuns: 200 });
});

test("the kernel's features are tried once for each release, and again if their record is damaged", async (t) => {
  const { places } = await scratchBox(t);
  const known = async (found) => [...(await probeOnce(places, async () => new Set([found])))];
  assert.deepEqual([await known('cake'), await known('ifb')], [['cake'], ['cake']]);
  put(places.release, JSON.stringify({ ...release('9.0.0'), built: '2030-01-01T00:00:00.000Z' }));
  assert.deepEqual(await known('ifb'), ['ifb']);
  put(places.features, '{"bui');
  assert.deepEqual(await known('cake'), ['cake']);
});

// The processors and the memory, from HOST-RESOURCES-MIB.
import { totalmem, uptime } from 'node:os';
import { columnsOf, scalar, scalars, table, type Module } from '../../smi/declare.ts';
import { numbered, type Row } from '../../smi/rows.ts';
import { integer32, objectId, oneOf, timeTicks, within } from '../../smi/syntax.ts';
import { derived } from '../../../net/derived.ts';
import type { Processor, Store } from '../../state/machine.ts';
import type { Sources } from '../../state/sources.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { autonomousType, dateAndTime, displayString } from '../base/conventions.ts';

const [positive, amount] = [within(integer32, 1, MAX_INT32), within(integer32, 0, MAX_INT32)];
const STORAGE_TYPES = { ram: 'hrStorageTypes.2', disk: 'hrStorageTypes.4' };

function utcNow(): Buffer {
  const now = new Date();
  const [year, clock] = [
    now.getUTCFullYear(),
    [now.getUTCHours(), now.getUTCMinutes(), now.getUTCSeconds(), now.getUTCMilliseconds() / 100],
  ];
  return Buffer.concat([
    Buffer.from([year >> 8, year, now.getUTCMonth() + 1, now.getUTCDate(), ...clock]),
    Buffer.from('+\0\0'),
  ]);
}

/** So large that the size fits in 31 bits. */
const unitOf = ({ bytes }: Store): number => 2 ** Math.max(10, Math.ceil(Math.log2((bytes + 1) / MAX_INT32)));

const [storeRows, processorRows] = [derived(numbered<Store>), derived(numbered<Processor>)];
const processors = ({ machine }: Sources): ReturnType<typeof processorRows> => processorRows(machine.processors.get());
const [store, device] = [columnsOf<Store & Row>('hrStorage'), columnsOf<Processor & Row>('hr')];

export const HOST_RESOURCES_MIB: Module = {
  name: 'HOST-RESOURCES-MIB',
  about: 'The processors, the memory and the disk, of RFC 2790.',
  part: 'the clock, the processors, the memory and the disk that holds the configuration',
  identity: 'hostResourcesMibModule',
  nodes: {
    host: 'mib-2.25',
    hostResourcesMibModule: 'host.7.1',
    hrSystem: 'host.1',
    hrStorage: 'host.2',
    hrStorageTypes: 'hrStorage.1',
    hrDevice: 'host.3',
    hrDeviceTypes: 'hrDevice.1',
  },
  groups: [
    scalars('hrSystem', [
      scalar(1, 'hrSystemUptime', timeTicks, "The time since the kernel's start.", () => uptime() * 100),
      scalar(2, 'hrSystemDate', dateAndTime, 'The time, in UTC.', utcNow),
    ]),
    scalars('hrStorage', [scalar(2, 'hrMemorySize', amount, 'The memory, in KiB.', () => totalmem() / 1024)]),
    table({
      name: 'hrStorage',
      at: 'hrStorage.3',
      about: 'The memory, and the disk that holds the configuration.',
      index: ['hrStorageIndex'],
      rows: ({ machine }) => storeRows(machine.stores.get()),
      columns: [
        store(1, 'Index', positive, "The row's number.", ({ index }) => index[0]),
        store(2, 'Type', autonomousType, 'hrStorageRam or hrStorageFixedDisk.', ({ kind }, sources) =>
          sources.oidOf(STORAGE_TYPES[kind]),
        ),
        store(3, 'Descr', displayString, 'What it is.', ({ name }) => name),
        store(4, 'AllocationUnits', positive, 'The unit of the next two, in octets.', unitOf),
        store(5, 'Size', amount, 'Its size.', (it) => it.bytes / unitOf(it)),
        store(
          6,
          'Used',
          amount,
          'What is in use. Caches that the kernel can give up do not count.',
          (it) => it.usedBytes / unitOf(it),
        ),
      ],
    }),
    table({
      name: 'hrDevice',
      at: 'hrDevice.2',
      about: 'The processors.',
      index: ['hrDeviceIndex'],
      rows: processors,
      columns: [
        device(1, 'DeviceIndex', positive, "The row's number.", ({ index }) => index[0]),
        device(2, 'DeviceType', autonomousType, 'Always hrDeviceProcessor.', (_, sources) =>
          sources.oidOf('hrDeviceTypes.3'),
        ),
        device(3, 'DeviceDescr', within(displayString, 0, 64), 'Its model.', ({ model }) => model),
        device(4, 'DeviceID', objectId, 'Always 0.0.', () => [0, 0]),
        device(
          5,
          'DeviceStatus',
          oneOf('unknown', 'running', 'warning', 'testing', 'down'),
          'Always running.',
          () => 'running',
        ),
      ],
    }),
    table({
      name: 'hrProcessor',
      at: 'hrDevice.3',
      about: 'How busy each processor is.',
      index: ['hrDeviceIndex'],
      rows: processors,
      columns: [
        device(1, 'ProcessorFrwID', objectId, 'Always 0.0.', () => [0, 0]),
        device(
          2,
          'ProcessorLoad',
          within(integer32, 0, 100),
          'In percent, over about the last minute, or since the last request if that is longer.',
          ({ load }) => load,
        ),
      ],
    }),
  ],
};

// Finds the box's Ethernet ports, and gives each the name that it had before.
import { existsSync, readdirSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stage } from '../kernel/files.ts';
import { lockFile, type Release } from '../kernel/lock.ts';
import { run } from '../kernel/program.ts';
import { byName, namesFor, type NamedPort, type Port } from './port-names.ts';
import { PLACES } from './places.ts';

const FORMAT = 1;
const NET = '/sys/class/net';
const ETHERNET = '1';
const PERMANENT_ADDRESS = '0';
const POLL_MS = 250;
/** How long to wait for one more port at the first start. USB adapters come seconds late. */
const QUIET_MS = { fewerThanTwo: 10_000, otherwise: 2000 };

interface Present extends Port {
  readonly index: string;
  readonly current: string;
}

function presentPorts(): Present[] {
  return readdirSync(NET).flatMap((current) => {
    const read = (name: string): string => readFileSync(join(NET, current, name), 'utf8').trim();
    try {
      // Buses of these two kinds are numbered as they are found.
      const device = realpathSync(join(NET, current, 'device'))
        .replace(/\/virtio\d+$/, '')
        .replace(/(?<=\/usb)\d+|(?<=\/)\d+(?=-)/g, '');
      const mac = read('addr_assign_type') === PERMANENT_ADDRESS ? read('address') : null;
      const port = { current, index: read('ifindex'), mac, place: `${device}#${read('dev_port')}` };
      return read('type') === ETHERNET ? [port] : [];
    } catch {
      // It is virtual, or has just been unplugged.
      return [];
    }
  });
}

function knownPorts(): NamedPort[] {
  try {
    return [...(JSON.parse(readFileSync(PLACES.ports, 'utf8')) as { ports: NamedPort[] }).ports];
  } catch {
    // Without the record, the ports get the names that they would get on a new box.
    return [];
  }
}

async function inTurn(): Promise<Release> {
  for (;;) {
    const release = lockFile(PLACES.namedPorts);
    if (release) return release;
    await sleep(POLL_MS);
  }
}

/** Repeatable: a port that has its name is left alone. Returns the names of all that are there. */
export async function namePorts(): Promise<string[]> {
  const release = await inTurn();
  try {
    const indexes = readFileSync(PLACES.namedPorts, 'utf8').split(' ');
    const [present, before] = [presentPorts(), knownPorts()];
    const done = present.filter(({ index }) => indexes.includes(index));
    const taken = done.map(({ current }) => current);
    const { named, known } = namesFor(
      present.filter((it) => !done.includes(it)),
      before,
      taken,
    );
    const moving = named.filter(({ name, current }) => name !== current);
    // By way of a spare name, since two may be changing places.
    const commands = [
      ...moving.map(({ current, index }) => `link set dev ${current} name port-${index}\n`),
      ...moving.map(({ name, index }) => `link set dev port-${index} name ${name}\n`),
    ];
    if (commands.length > 0) await run('ip', ['-force', '-batch', '-'], commands.join(''));
    writeFileSync(PLACES.namedPorts, present.map(({ index }) => index).join(' '));
    if (JSON.stringify(known) !== JSON.stringify(before)) {
      stage(PLACES.ports, `${JSON.stringify({ format: FORMAT, ports: known })}\n`).publish();
    }
    return [...taken.map((name) => ({ name })), ...named].sort(byName).map(({ name }) => name);
  } finally {
    release();
  }
}

/** On a new box, returns when no more ports are turning up, so that they are numbered together. */
export async function awaitPorts(): Promise<void> {
  if (existsSync(PLACES.ports)) return;
  let [count, quiet] = [presentPorts().length, 0];
  while (quiet < (count < 2 ? QUIET_MS.fewerThanTwo : QUIET_MS.otherwise)) {
    await sleep(POLL_MS);
    const now = presentPorts().length;
    [count, quiet] = [now, now > count ? 0 : quiet + POLL_MS];
  }
}

// From rows to subscribers: finds each one's interface, reads its rates, and joins the rows of one circuit.
import type { BitsPerSecond } from '../../net/rate.ts';
import { Refusal } from '../../net/refusal.ts';
import { grouped, quote } from '../../net/text.ts';
import { LIMITS } from '../../policy/limits.ts';
import type { AddressLists } from './addresses.ts';
import { RATE_KEYS, type RateKey } from './columns.ts';
import type { Findings } from './findings.ts';
import { isBlank, isNoLimit, rateReader, type NumberOptions } from './rates.ts';
import type { Cell, Sheet, SheetRow } from './sheet.ts';

export interface Subscriber {
  row: SheetRow;
  /** A key is there if its cell is filled, with nothing if the cell is faulty. */
  readonly rates: Map<RateKey, BitsPerSecond | undefined>;
  /** Each address with its cell. None if the file has no such column. */
  readonly addresses: Map<string, Cell> | undefined;
}

/** Later rows of a circuit may leave a setting out, but not differ on it. */
function join(first: Subscriber, later: Subscriber, findings: Findings): void {
  const { name, circuit } = later.row;
  const earlier = `${quote(first.row.name.text)} is on line ${first.row.name.line} too`;
  let differs = circuit?.text !== first.row.circuit?.text ? circuit : undefined;
  for (const key of ['parent', 'priority', 'description', ...RATE_KEYS] as const) {
    const [known, cell] = [first.row[key], later.row[key]];
    if (cell === undefined || cell.text === '') continue;
    if (known?.text === '') first.row = { ...first.row, [key]: cell };
    else if ((key === 'parent' || key === 'priority') && known?.text !== cell.text) differs ??= cell;
  }
  for (const [key, rate] of later.rates) {
    if (!first.rates.has(key)) first.rates.set(key, rate);
    else if (rate !== undefined && (first.rates.get(key) ?? rate) !== rate) differs ??= later.row[key];
  }
  if (differs !== undefined) {
    findings.error(differs, `${earlier}, with another value here`, 'make them agree, or give one another name');
    return;
  }
  if (!circuit?.text) findings.warn(name, `${earlier}, and the rows share its rates`, 'rename one if they should not');
  for (const [address, cell] of later.addresses ?? []) first.addresses?.set(address, cell);
}

/** By the text of their interface cell, or `fallback` where that is empty. */
export function readSubscribers(
  sheet: Sheet,
  fallback: string,
  options: NumberOptions,
  lists: AddressLists,
  findings: Findings,
): Map<string, Subscriber[]> {
  const readRate = rateReader(sheet, options, findings);
  const byInterface = new Map<string, Subscriber[]>();
  const known = new Map<string, Subscriber>();
  for (const row of sheet.rows) {
    if (row.name.text === '') {
      findings.error(row.name, 'the name is empty', 'fill it in, or delete the row');
      continue;
    }
    const filled = RATE_KEYS.filter((key) => !(key.endsWith('max') ? isNoLimit : isBlank)(row[key]));
    const addresses = row.addresses.flatMap((cell) => lists.inCell(cell.text).map((item) => [item, cell] as const));
    const subscriber: Subscriber = {
      row,
      rates: new Map(filled.map((key) => [key, readRate(row[key] as Cell)])),
      addresses: row.addresses.length === 0 ? undefined : new Map(addresses),
    };
    const device = row.interface?.text || fallback;
    const ids = [...(row.circuit?.text ? [`circuit\n${row.circuit.text}`] : []), `name\n${row.name.text}`];
    const first = ids.map((id) => known.get(`${device}\n${id}`)).find(Boolean);
    if (first !== undefined) {
      join(first, subscriber, findings);
      continue;
    }
    for (const id of ids) known.set(`${device}\n${id}`, subscriber);
    const others = byInterface.get(device) ?? [];
    byInterface.set(device, others);
    if (others.push(subscriber) > LIMITS.classesPerInterface) {
      const most = grouped(LIMITS.classesPerInterface);
      throw new Refusal(`there are more subscribers than the ${most} classes that an interface can have`);
    }
  }
  return byInterface;
}

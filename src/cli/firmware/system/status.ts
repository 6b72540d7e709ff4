// `system status`, which needs no root.
import { publishedSlots, surveyData, surveySlots } from '../../../firmware/status.ts';
import type { DataReport, SlotsReport } from '../../../firmware/status.ts';
import { Refusal } from '../../../net/refusal.ts';
import { grouped, printable } from '../../../net/text.ts';
import { thisBox } from './box.ts';
import { describeRelease } from './dialogue.ts';

export interface Status extends SlotsReport {
  readonly data: DataReport | null;
}

export function readStatus(): Status {
  const { places, isRoot } = thisBox();
  const slots = isRoot ? surveySlots(places) : publishedSlots(places);
  if (slots === undefined) throw new Refusal('the slots are not known until the service has tried to start');
  return { ...slots, data: surveyData(places) };
}

export function drawStatus({ board, running, other, onTrial, nextBoot, fellBack, data }: Status): string[] {
  const megabytes = (bytes: number): string => `${grouped(Math.round(bytes / 1e6))} MB`;
  const facts = {
    Board: printable(board),
    Running: `slot ${running.slot}: ${describeRelease(running.release)}${onTrial ? ', on trial' : ''}`,
    Other: `slot ${other.slot}: ${other.release ? describeRelease(other.release) : 'empty'}`,
    'Next boot': `slot ${nextBoot}${nextBoot !== running.slot && !onTrial ? ', on trial' : ''}`,
    Data: data ? `${megabytes(data.freeBytes)} free of ${megabytes(data.bytes)}` : 'lost: nothing is being kept',
  };
  return [
    ...Object.entries(facts).map(([name, value]) => `${name.padEnd(11)}${value}`),
    ...(fellBack ? ['', `Note: slot ${other.slot} was tried, and the box fell back to slot ${running.slot}.`] : []),
  ];
}

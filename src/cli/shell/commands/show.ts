import type { Words } from '../../../config/changes.ts';
import type { Config } from '../../../config/schema.ts';
import { isGroup } from '../../../config/shape.ts';
import { spellPath, statementsOf } from '../../../config/statements.ts';
import { writeYaml } from '../../../config/yaml.ts';
import { Refusal } from '../../../net/refusal.ts';
import { LATER_REPORTS, REPORT_ALIASES, REPORT_NAMES, type ReportName } from '../../report-names.ts';
import { REPORTS } from '../../reports.ts';
import { hasUnicode } from '../../terminal.ts';
import { drawChanges } from '../../views/changes.ts';
import { drawConfig } from '../../views/config.ts';
import { jsonLines, type Action, type Command, type Form, type Lines, type Scope } from '../command.ts';
import { Draft, isLeaf, startsWith } from '../draft.ts';
import { isListEntry, keysAt, mustExist, readPath, schemaOf } from '../paths.ts';
import { matching, type Reader } from '../reader.ts';
import { readQuery } from './connections.ts';
import { SECRETS } from './files.ts';
import { readRevision } from './revisions.ts';

const WHOLE = { word: 'config' };

const REPORT_WORDS = Object.entries(REPORT_NAMES).map(([word, help]) => ({
  word: word as ReportName,
  aliases: REPORT_ALIASES[word as ReportName] ?? [],
  generation: Number(LATER_REPORTS.includes(word as ReportName)),
  help,
}));

/** A part of a configuration. As text it is what the file has there. */
function drawPart({ session }: Scope, draft: Draft, path: Words, form: Form): Lines {
  const [schema, value] = [schemaOf(path), draft.get(path)];
  if (form === 'json') return jsonLines(value);
  if (value === undefined) {
    session.console.tell(['Nothing is set here.']);
    return [];
  }
  if (form === 'set') {
    const start = `set ${spellPath(path)}`.trimEnd();
    return statementsOf(schema, value, isListEntry(path)).map((rest) => `${start} ${rest}`.trimEnd());
  }
  if (path.length === 0) return drawConfig(value as Config);
  if (isLeaf(schema) || !(isGroup(value) || Array.isArray(value))) return statementsOf(schema, value);
  return writeYaml(value, schema).trimEnd().split('\n');
}

/** A mistyped name is an error; a key that is merely unset is not. */
function checkNames(draft: Draft, path: Words): void {
  const last = path.findLastIndex((_, at) => keysAt(path.slice(0, at)).length === 0);
  mustExist(draft, path.slice(0, last + 1));
}

function showRunning(reader: Reader, scope: Scope): Action {
  const isFirst = reader.exactly(SECRETS);
  const isEarlier = reader.exactly({ word: 'revision', help: 'An earlier one, by its number' });
  const revision = isEarlier ? readRevision(reader) : null;
  const source = isFirst || (isEarlier && reader.exactly(SECRETS)) ? 'secrets' : 'revision';
  // As on VyOS.
  const asCommands = reader.peek()?.text === 'commands';
  if (asCommands) reader.skip();
  const path = readPath(reader, scope);
  return {
    forms: ['json', 'set'],
    async run(form) {
      const draft = new Draft((await scope.session.call(source, revision)).config);
      checkNames(draft, path);
      return drawPart(scope, draft, path, asCommands && form === 'text' ? 'set' : form);
    },
  };
}

export const showReport: Command = {
  word: 'show',
  help: 'Report on the gateway',
  parse(reader, scope) {
    const named = reader.keyword('report', REPORT_WORDS).word;
    // As on Junos and VyOS.
    const isHistory = named === 'system' && reader.peek()?.text === 'commit';
    if (isHistory) reader.skip();
    const word = isHistory ? 'history' : named;
    if (word === WHOLE.word) return showRunning(reader, scope);
    const { console, options } = scope.session;
    const dot = word === 'diffserv' && reader.exactly({ word: 'dot', help: "As a graph for Graphviz's dot" });
    const query = word === 'connections' || word === 'talkers' ? readQuery(reader, word) : undefined;
    return {
      forms: ['json'],
      async run(form) {
        const asked = { ...options, json: form === 'json', dot, query, unicode: hasUnicode() };
        const { json, text } = await console.wait(REPORTS[word](asked));
        return form === 'json' ? jsonLines(json) : await text();
      },
    };
  },
};

export const showCandidate: Command = {
  word: 'show',
  help: 'Show the candidate, or a part of it',
  parse(reader, scope) {
    const { session, draft, level } = scope;
    const [typed, keys] = [reader.peek()?.text ?? '', keysAt(level)];
    const [report] = keys.length > 0 && matching(typed, keys).length === 0 ? matching(typed, REPORT_WORDS) : [];
    if (report !== undefined && report.word !== WHOLE.word) {
      throw new Refusal(`${report.word} is not a key here`, `for the report, use "run show ${report.word}"`);
    }
    if (report !== undefined) reader.skip();
    const path = readPath(reader, report === undefined ? scope : { ...scope, level: [] });
    return {
      forms: ['compare', 'json', 'set'],
      run(form) {
        if (form === 'compare') {
          const changes = session.editing.changes();
          return drawChanges(
            changes.filter((it) => startsWith(it.path, path) || (!('order' in it) && startsWith(path, it.path))),
          );
        }
        if (path !== level) checkNames(draft, path);
        return drawPart(scope, draft, path, form);
      },
    };
  },
};

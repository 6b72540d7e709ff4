import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript-eslint';

const PURE = ['net', 'pipeline', 'policy', 'config', 'compiler'];

/** What each folder of src/ may import, besides itself. The first entry that holds a file decides. */
const MAY_IMPORT = {
  net: [],
  pipeline: ['net'],
  policy: ['net', 'pipeline'],
  config: ['net', 'pipeline', 'policy'],
  compiler: ['net', 'pipeline'],
  kernel: ['net', 'compiler/plan.ts', 'compiler/router/plan.ts'],
  monitor: ['net', 'pipeline', 'policy/limits.ts', 'kernel', 'compiler/plan.ts'],
  firmware: ['net', 'policy/limits.ts', 'kernel'],
  snmp: [...PURE, 'kernel', 'monitor', 'service/log.ts', 'service/protocol.ts'],
  service: [...PURE, 'kernel', 'monitor', 'firmware', 'snmp'],
  lab: ['net', 'pipeline', 'kernel', 'service/protocol.ts'],
  'cli/serve.ts': ['cli', 'service'],
  'cli/firmware': ['cli', ...PURE, 'kernel', 'firmware', 'service'],
  'cli/commands/clear.ts': ['cli', 'service'],
  'cli/commands/mibs.ts': ['cli', 'net', 'snmp'],
  'cli/commands/lab.ts': ['cli', ...PURE, 'lab'],
  cli: [...PURE, 'service/protocol.ts', 'service/watching/protocol.ts', 'firmware/places.ts'],
};

const inSource = (file) => relative(resolve(import.meta.dirname, 'src'), file);
const within = (path, place) => path === place || path.startsWith(`${place}/`);

const layers = {
  create(context) {
    const layer = Object.keys(MAY_IMPORT).find((place) => within(inSource(context.filename), place));
    const check = ({ source }) => {
      if (typeof source?.value !== 'string' || !source.value.startsWith('.')) return;
      const target = inSource(resolve(dirname(context.filename), source.value));
      if (layer && [layer, ...MAY_IMPORT[layer]].some((place) => within(target, place))) return;
      context.report({ node: source, message: `src/${layer} may not import src/${target}` });
    };
    return { 'ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration': check };
  },
};

const NODE_GLOBALS = { process: 'readonly', console: 'readonly', URL: 'readonly' };

export default defineConfig(
  { ignores: ['dist', 'build'] },
  js.configs.recommended,
  { files: ['**/*.{js,mjs}'], languageOptions: { globals: NODE_GLOBALS } },
  { files: ['test/**/*.ts'], extends: [ts.configs.recommended] },
  {
    files: ['{src,scripts,images}/**/*.ts'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
    },
  },
  { files: ['src/**/*.ts'], plugins: { weir: { rules: { layers } } }, rules: { 'weir/layers': 'error' } },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/kernel/**'],
    rules: {
      'no-restricted-imports': [
        'error',
        ...['node:child_process', 'koffi'].map((name) => ({
          name,
          message: 'Only src/kernel runs programs and makes system calls.',
          allowTypeImports: true,
        })),
      ],
    },
  },
);

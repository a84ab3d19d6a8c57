// Type-checks job files, under the project's tsconfig.json if it has one.

import { dirname, join } from "node:path";
import { Project, ts } from "ts-morph";
import { type Diagnostic, Refusal } from "../../../plan/diagnostics.js";
import { packageRoot } from "../../../runtime/storage/package-root.js";
import { nodeAt, wordingOf } from "./type-messages.js";

const DEFAULTS: ts.CompilerOptions = {
  strict: true,
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.Preserve,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  allowImportingTsExtensions: true,
  allowJs: true,
  resolveJsonModule: true,
};

const MAX_REPORTED = 50;
const IMPLICIT_ANY = 7006;

interface Settings {
  readonly options: ts.CompilerOptions;
  /** Files that declare globals. */
  readonly ambient: readonly string[];
}

export function typeCheck(files: readonly string[]): void {
  const groups = new Map<string | undefined, string[]>();
  for (const file of files) {
    const config = ts.findConfigFile(dirname(file), ts.sys.fileExists);
    groups.set(config, [...(groups.get(config) ?? []), file]);
  }
  const problems = [...groups].flatMap(([config, members]) => checkGroup(members, settingsOf(config)));
  if (problems.length > 0) throw new Refusal(problems.slice(0, MAX_REPORTED));
}

function settingsOf(config: string | undefined): Settings {
  if (config === undefined) return { options: DEFAULTS, ambient: [] };
  const { config: json, error } = ts.readConfigFile(config, ts.sys.readFile);
  const parsed = ts.parseJsonConfigFileContent(json, ts.sys, dirname(config), undefined, config);
  // A newer TypeScript's options, or an `include` that misses the job, are for `tsc` to complain of.
  if (error) throw new Refusal([diagnosticOf(error)]);
  return { options: parsed.options, ambient: parsed.fileNames.filter((name) => name.endsWith(".d.ts")) };
}

/** Most jobs need neither the DOM's types nor Node's, which take longer to load than all else takes to check. */
function checkGroup(files: readonly string[], { options, ambient }: Settings): readonly Diagnostic[] {
  const lean = check(files, { ...options, types: [], lib: options.lib ?? ["lib.es2023.d.ts"] });
  if (lean.length === 0) return lean;
  return check([...files, ...ambient], {
    ...options,
    types: options.types ?? ["*"],
    typeRoots: typeRootsOf(files[0]!, options),
  });
}

function typeRootsOf(file: string, options: ts.CompilerOptions): string[] {
  return ts.getEffectiveTypeRoots(options, { getCurrentDirectory: () => dirname(file) }) ?? [];
}

function check(files: readonly string[], options: ts.CompilerOptions): readonly Diagnostic[] {
  const paths = { ...options.paths, millrace: [join(packageRoot(), "dist/types/sdk/index.d.ts")] };
  // The job is bundled, whatever the project's own module system. ts-morph would take its files for CommonJS.
  const { module, moduleResolution } = DEFAULTS;
  const project = new Project({
    compilerOptions: {
      ...options,
      module,
      moduleResolution,
      paths,
      noEmit: true,
      skipLibCheck: true,
      noErrorTruncation: true,
    },
  });
  for (const file of files) project.addSourceFileAtPath(file);
  const program = project.getProgram().compilerObject;
  const own = program
    .getSourceFiles()
    .filter((file) => !file.isDeclarationFile && !program.isSourceFileFromExternalLibrary(file));
  const syntax = own.flatMap((file) => program.getSyntacticDiagnostics(file));
  if (syntax.length > 0) return syntax.map((problem) => diagnosticOf(problem));
  const problems = own.flatMap((file) => program.getSemanticDiagnostics(file));
  // A step that is mistyped leaves the parameters of the next without types.
  const causes = problems.filter(({ code }) => code !== IMPLICIT_ANY);
  return (causes.length > 0 ? causes : problems).map((problem) =>
    diagnosticOf(problem, program.getTypeChecker()),
  );
}

function diagnosticOf(
  { file, start, length, messageText, code }: ts.Diagnostic,
  checker?: ts.TypeChecker,
): Diagnostic {
  const text = ts.flattenDiagnosticMessageText(messageText, "\n");
  if (!file || start === undefined) return { severity: "error", code: `TS${code}`, message: text };
  const { line, character } = file.getLineAndCharacterOfPosition(start);
  const location = { file: file.fileName, line: line + 1, column: character + 1, length };
  const wording = checker ? wordingOf(text, nodeAt(file, start), checker) : { message: text };
  return { severity: "error", code: `TS${code}`, ...wording, location };
}

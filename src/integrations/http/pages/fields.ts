import { parametersIn, tokensIn } from '../../../core/http-fields';

/** By name, in lower case. */
export type Fields = Readonly<Record<string, string | readonly string[] | undefined>>;

export function textOf(field: Fields[string]): string | undefined {
  return typeof field === 'object' ? field.join(', ') : field;
}

/** The members of a list, as they are written. A comma between quotes parts nothing. */
export function membersOf(field: Fields[string]): string[] {
  const members = textOf(field)?.match(/(?:[^,"]|"[^"]*"|")+/g) ?? [];
  return members.map((member) => member.trim()).filter((member) => member !== '');
}

export function namesIn(field: Fields[string]): string[] {
  return tokensIn(textOf(field));
}

export function directivesIn(field: Fields[string]): Map<string, string> {
  return parametersIn(textOf(field), ',');
}

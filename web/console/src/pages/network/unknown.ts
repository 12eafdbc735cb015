import type { Link } from "../../api/openapi";

/** Why the link does not tell `what`. One that is not working may well know it at other times. */
export function whyUnknown({ state }: Link, what: string): string {
  if (state === "none") return "The bridge has no MB+ link";
  if (state === "down" || state === "joining") return `The link is ${state}, so it cannot tell ${what} now`;
  return `This link cannot know ${what}`;
}

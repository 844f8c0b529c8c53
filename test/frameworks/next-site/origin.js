/** The test's own server answers with the name, and how often the test has changed it. */
export async function ask(name, options) {
  return (await fetch(`${process.env.ORIGIN}/${name}`, options)).text();
}

/** What the test reads off a page: the build, the data, and a mark that tells one render from another. */
export const describe = (data) => `${process.env.NEXT_PUBLIC_BUILD} ${data} ${Math.random()}`;

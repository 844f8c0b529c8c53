export default async function renderAgain(request, response) {
  await response.revalidate(request.query.path);
  response.end();
}

% Searches the active APs under a score of one's own: the sum rate at full power, against a cost with steps. Each
% processor serves four APs, and costs as much as 2 bit/s/Hz.

net = cellfree.realize(cellfree.scenario(12, 4, 'antennas', 4, 'side', 500, 'pilot_length', 2), 1, 0);
processors = @(x) ceil(sum(any(x.serving, 2)) / 4);
score = @(x) getfield(cellfree.evaluate(x, 1), 'sum_rate') - 2 * processors(x);

found = cellfree.search(net, 'aps', 'score', score, 'budget', 300);
fprintf('score %.3f with the APs %s\n', found.value, mat2str(find(any(found.serving, 2))'));

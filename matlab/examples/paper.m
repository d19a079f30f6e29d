% The figure of Bashar et al., "Enhanced Max-Min SINR for Uplink Cell-Free Massive MIMO Systems": the max-min rate
% of 60 APs and 20 users, with optimal and with uniform receivers.

drops = 300;
share = (1:drops) / drops;
names = {};
figure();
hold on;
for pilot_length = [20, 10, 5]
    rule = 'random';
    if pilot_length == 20
        rule = 'orthogonal';
    end
    net = cellfree.realize(cellfree.scenario(60, 20, 'pilots', rule, 'pilot_length', pilot_length), 1, 0:drops - 1);
    best = cellfree.maxmin(net);
    plain = cellfree.baseline(net);

    rates = sort([best.min_rate(:), plain.min_rate(:)]);
    fprintf('%2d %-10s pilots: a median of %.2f against %.2f bit/s/Hz\n', pilot_length, rule, median(rates));
    plot(rates(:, 1), share, '-', rates(:, 2), share, '--');
    names = [names, {sprintf('proposed, %d pilots', pilot_length), sprintf('baseline, %d pilots', pilot_length)}];
end
xlabel('Max-min rate (bit/s/Hz)');
ylabel('Cumulative distribution');
legend(names, 'Location', 'southeast');
